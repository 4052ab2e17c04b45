package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// madeRow is a row of a generated table, before it is spelled.
type madeRow struct {
	at                           time.Time
	symbol                       string
	open, high, low, price, size int    // prices in cents
	extra                        string // the value in the column that the table's kind adds
	suffix                       string // what a right reading adds to the symbol
	noTick                       bool
}

// tableKind is what a generated table means, whichever way it is spelled.
type tableKind struct {
	name   string
	bars   bool
	titles string // of which the added column gets one
	// change turns the n-th of a symbol's rows, which lies late in the table or not, into some rows.
	change func(r madeRow, n int, late bool) []madeRow
}

// cycling gives the rows some values in turn. One that starts with "-" marks a row that is no trade.
func cycling(values ...string) func(madeRow, int, bool) []madeRow {
	return func(r madeRow, n int, _ bool) []madeRow {
		r.extra, r.noTick = strings.CutPrefix(values[n%len(values)], "-")
		return []madeRow{r}
	}
}

// moving gives the early rows one value, and the late ones another.
func moving(from, to string) func(madeRow, int, bool) []madeRow {
	return func(r madeRow, _ int, late bool) []madeRow {
		if r.extra = from; late {
			r.extra = to
		}
		return []madeRow{r}
	}
}

// beside gives each row a twin of another instrument, at so many times its price.
func beside(first, second string, factor int) func(madeRow, int, bool) []madeRow {
	return func(r madeRow, _ int, _ bool) []madeRow {
		twin := r
		twin.open, twin.high, twin.low, twin.price = factor*r.open, factor*r.high, factor*r.low, factor*r.price
		r.extra, r.suffix, twin.extra, twin.suffix = first, ":"+first, second, ":"+second
		return []madeRow{r, twin}
	}
}

var tableKinds = []tableKind{
	{"trades", false, "", cycling("")},
	{"bars", true, "", cycling("")},
	{"sides", false, "type side action", cycling("buy", "sell", "trade", "sell", "limit")},
	{"where-it-printed", false, "type kind", cycling("Bid", "Ask", "Mid", "Above Ask")},
	{"kinds-of-trade", false, "type event", cycling("Regular", "Regular", "Block Trade", "Sweep", "Trade Through Exempt")},
	{"kinds-of-security", true, "type", cycling("Common Stock", "Exchange Traded Fund")},
	{"notes-on-bars", true, "event type note", cycling("", "Offering", "", "Bid", "Trade", "Earnings")},
	{"quotes-among-trades", false, "type event_type msg", cycling("-BID", "-ASK", "TRADE", "-BEST_BID", "TRADE")},
	{"cancellations", false, "type action", cycling("Trade", "-Trade Cancelled", "Trade", "-Order")},
	{"quotes-before-trades", false, "type", func(r madeRow, n int, late bool) []madeRow {
		if late {
			return cycling("TRADE")(r, n, late)
		}
		return cycling("-BEST_BID", "-BEST_ASK")(r, n, late)
	}},
	{"series-move", true, "series", moving("EQ", "BE")},
	{"series-move-and-back", true, "series", cycling("EQ", "EQ", "BE", "BE", "BE", "EQ")},
	{"series-move-in-trades", false, "series", moving("SM", "EQ")},
	{"listing-move", true, "exchange venue", moving("OTC Markets", "Toronto")},
	{"venues-of-one-stock", false, "exchange venue", cycling("New York Stock Exchange", "Long-Term Stock Exchange", "Members Exchange")},
	{"venues-in-europe", false, "exchange mic", cycling("XLON", "CHIX", "TRQX", "XLON")},
	{"venue-codes", false, "exchange ex", cycling("N", "P", "Q", "D")},
	{"prints-away", false, "type facility", func(r madeRow, n int, _ bool) []madeRow {
		if r.extra = "0"; n%3 == 1 {
			r.extra, r.price = "202", r.price*96/100
		}
		return []madeRow{r}
	}},
	{"share-and-bond", true, "series", beside("EQ", "N2", 9)},
	{"coin-on-two-venues", false, "exchange venue", beside("okx", "kraken", 1)},
	{"strikes", true, "strike", beside("100", "110", 2)},
	{"days-of-zeros", true, "", func(r madeRow, n int, _ bool) []madeRow {
		if n%4 == 2 {
			r = madeRow{at: r.at, symbol: r.symbol, noTick: true}
		}
		return []madeRow{r}
	}},
	{"bad-highs", true, "", func(r madeRow, n int, _ bool) []madeRow {
		r.high, r.low = []int{r.high, 0, r.low - 5}[n%3], []int{r.low, r.low, r.low, 0}[n%4]
		return []madeRow{r}
	}},
}

// rows makes a random walk for each of up to three symbols. A few tables are longer than the reader's sample.
func (k tableKind) rows(random *rand.Rand) (rows []madeRow) {
	count, prices := []int{6, 6, 9, 9, 40, 40, 40, 400, 400, 2000}[random.IntN(10)], []int{4110, 7525, 2050}[:1+random.IntN(3)]
	at, step := time.Date(2024, 3, 13, 14, 30, 0, 0, time.UTC), time.Second
	if k.bars {
		at, step = time.Date(2010, 3, 13, 0, 0, 0, 0, time.UTC), 24*time.Hour
	}
	for n := range count {
		for i, open := range prices {
			prices[i] += random.IntN(21) - 10
			r := madeRow{
				at: at.Add(time.Duration(n) * step), symbol: "QQ" + string(rune('A'+i)), size: 1 + random.IntN(5000),
				open: open, high: max(open, prices[i]) + 3, low: min(open, prices[i]) - 3, price: prices[i],
			}
			rows = append(rows, k.change(r, n, 3*n >= 2*count)...)
		}
	}
	return rows
}

// generate returns a table of the kind in some spelling, and its ticks as digestOf takes them.
func (k tableKind) generate(random *rand.Rand) (content string, ticks []string) {
	pick := func(words string) string {
		all := strings.Fields(words)
		return all[random.IntN(len(all))]
	}
	rows, delimiter := k.rows(random), []string{",", ",", ";", "\t", "|", "JSON"}[random.IntN(6)]
	for _, r := range rows {
		if !r.noTick {
			ticks = append(ticks, fmt.Sprint(r.symbol+r.suffix, " ", r.at.Format(time.RFC3339), " ", float64(r.price)/100, " ", r.size))
		}
	}
	cents := func(n int) string {
		if delimiter == ";" {
			return fmt.Sprintf("%d,%02d", n/100, n%100)
		}
		return fmt.Sprintf("%d.%02d", n/100, n%100)
	}
	layout := []string{time.RFC3339, time.DateTime, "epoch", "01/02/2006 15:04:05"}[random.IntN(4)]
	titles := []string{pick("time Timestamp DATETIME"), pick("symbol Ticker"), pick("price Last px"), pick("size Qty volume")}
	if k.bars {
		layout, titles[0], titles[2] = []string{time.DateOnly, "20060102", "02-Jan-2006"}[random.IntN(3)], "Date", pick("close Close CLOSE")
	}
	if delimiter == "JSON" {
		layout, titles = time.RFC3339, []string{"time", "symbol", "price", "size"}
	}
	if k.titles != "" {
		titles = append(titles, pick(k.titles))
	}
	if k.bars {
		titles = append(titles, "open", "high", "low")
	}
	table := [][]string{titles}
	for _, r := range rows {
		cells := []string{r.at.Format(layout), r.symbol, cents(r.price), strconv.Itoa(r.size), r.extra}
		if layout == "epoch" {
			cells[0] = strconv.FormatInt(r.at.UnixMilli(), 10)
		}
		if k.titles == "" {
			cells = cells[:4]
		}
		table = append(table, append(cells, cents(r.open), cents(r.high), cents(r.low)))
	}
	// Canonical JSON is a feed, whose types count only if its first records show the need.
	if random.IntN(4) == 0 && (delimiter != "JSON" || len(ticks) == len(rows)) {
		slices.Reverse(table[1:])
	}
	return spellTable(table, delimiter, random), ticks
}

// spellTable writes the columns that have titles, in any order.
func spellTable(table [][]string, delimiter string, random *rand.Rand) string {
	var out strings.Builder
	order, quote, end := random.Perm(len(table[0])), []string{"", "", `"`}[random.IntN(3)], []string{"\n", "\r\n"}[random.IntN(2)]
	for i, row := range table {
		var cells, members []string
		for _, column := range order {
			cells, members = append(cells, quote+row[column]+quote), append(members, fmt.Sprintf("%q:%q", table[0][column], row[column]))
		}
		if delimiter != "JSON" {
			out.WriteString(strings.Join(cells, delimiter) + end)
		} else if i > 0 {
			out.WriteString("{" + strings.Join(members, ",") + "}" + end)
		}
	}
	return out.String()
}
