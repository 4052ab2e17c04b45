package table

import (
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/feed/files/spelling"
)

// choice is the columns that are read. Any but time may be nil.
type choice struct {
	time   *column
	clock  *column // the time of day, where time holds only the date
	symbol *column
	series []series // one, unless symbols stand side by side
}

// series is the columns that give one tick a row: a price, or a bid and an ask.
type series struct {
	ticker                string
	price, bid, ask, size *column
}

// chooser picks columns by their titles and content. It goes on past a doubt,
// so that the message about it can offer whole lists for --columns.
type chooser struct {
	columns columnSet
	doubt   string    // the first role that several columns could have
	rivals  columnSet // those columns
}

// one returns the first candidate, and notes if there are more.
func (ch *chooser) one(role string, candidates columnSet) *column {
	if len(candidates) > 1 && ch.doubt == "" {
		ch.doubt, ch.rivals = role, candidates
	}
	return candidates.first()
}

// byTitle chooses from a header.
func byTitle(columns columnSet, o *Options) (c choice, err error) {
	ch := chooser{columns: columns}
	c.time, c.clock = ch.times()
	c.symbol = ch.one("symbol", columns.named(symbolRole).where(func(c *column) bool { return len(c.filled) > 0 }).best())
	for _, ticker := range columns.tickers() {
		if s := ch.series(ticker, &c); s.price != nil || s.bid != nil {
			c.series = append(c.series, s)
		}
	}
	switch {
	case c.time == nil:
		return c, fmt.Errorf("none of %s is known as a time; name the columns with --columns, such as --columns %s", columns, guess(columns))
	case len(c.series) == 0:
		return c, noPrices{fmt.Errorf("none of %s is known as a price; name the columns with --columns, such as --columns %s", columns, guess(columns))}
	case ch.doubt != "":
		list := c.list()
		other := append(slices.Clone(list), make(Columns, len(columns))...)
		a, b := ch.rivals[0].index, ch.rivals[1].index
		other[a], other[b] = other[b], other[a]
		return c, fmt.Errorf("%s could each be the %s; choose with --columns %s or --columns %s", ch.rivals, ch.doubt, list, other)
	}
	if c.symbol == nil && o.Symbol == "" && len(c.series) == 1 {
		if c.symbol = columns.hiddenSymbol(c.series[0]); c.symbol != nil {
			return c, fmt.Errorf("%s seems to hold symbols, since the price jumps with it; use it with --columns %s, or read all rows as one --symbol",
				c.symbol, c.list())
		}
	}
	return c, nil
}

// noPrices is an ErrNoTable in words of its own.
type noPrices struct{ error }

func (noPrices) Is(target error) bool { return target == ErrNoTable }

// byPosition follows --columns.
func byPosition(columns columnSet) (c choice, err error) {
	c.time, c.symbol = columns.named(dateRole).first(), columns.named(symbolRole).first()
	if c.clock = columns.named(timeRole).first(); c.time == nil || c.clock != nil && c.clock.form >= spelling.Date {
		c.time, c.clock = c.clock, nil
	}
	prices, size := columns.named(priceRole), columns.named(sizeRole).first()
	if len(prices) == 0 {
		c.series = []series{{bid: columns.named(bidRole).first(), ask: columns.named(askRole).first(), size: size}}
	}
	for _, price := range prices {
		s := series{ticker: price.ticker, price: price, size: size}
		if len(prices) > 1 && s.ticker == "" {
			s.ticker = price.title
		}
		if len(prices) > 1 && (s.ticker == "" || slices.ContainsFunc(c.series, func(other series) bool { return other.ticker == s.ticker })) {
			return c, fmt.Errorf("--columns names %d prices, but no header gives each its own symbol", len(prices))
		}
		c.series = append(c.series, s)
	}
	return c, nil
}

// list spells the choice as a value of --columns.
func (c *choice) list() (list Columns) {
	set := func(col *column, r role) {
		if col != nil {
			list = append(list, make(Columns, max(0, col.index+1-len(list)))...)
			list[col.index] = r
		}
	}
	if set(c.time, timeRole); c.clock != nil {
		set(c.time, dateRole)
		set(c.clock, timeRole)
	}
	set(c.symbol, symbolRole)
	for _, s := range c.series {
		set(s.price, priceRole)
		set(s.bid, bidRole)
		set(s.ask, askRole)
		if len(c.series) == 1 {
			set(s.size, sizeRole)
		}
	}
	return list
}

// tickers lists the symbols that stand side by side, or else "".
func (s columnSet) tickers() (tickers []string) {
	for _, c := range s {
		if c.ticker != "" && !slices.Contains(tickers, c.ticker) {
			tickers = append(tickers, c.ticker)
		}
	}
	if tickers == nil {
		return []string{""}
	}
	return tickers
}

func (ch *chooser) series(ticker string, c *choice) series {
	own := ch.columns.where(func(c *column) bool { return c.ticker == ticker })
	s := series{ticker: ticker}
	prices, bids, asks := own.named(priceRole, closeRole), own.named(bidRole), own.named(askRole)
	if len(own.named(barRole)) > 0 {
		prices = prices.prefer(func(c *column) bool { return c.role == closeRole && !c.blank() })
	}
	switch prices = prices.best(); {
	case len(bids) > 0 && len(asks) > 0 && (len(prices) == 0 || prices[0].rank >= weakPrice || prices[0].blank()):
		s.bid, s.ask = ch.one("bid", bids.best()), ch.one("ask", asks.best())
	case len(prices) > 0:
		s.price = ch.one("price", prices)
	default:
		// As in DATE,SP500: the only number is the price, whatever its name.
		numbers := own.where(func(col *column) bool {
			return col.form == spelling.Number && col != c.time && col != c.clock && col.title != "" &&
				(col.role == noRole || col.role == bidRole || col.role == askRole)
		})
		if len(numbers) == 1 && (len(ch.columns) <= 3 && len(own.named(sizeRole, barRole)) == 0 || numbers[0].role != noRole) {
			s.price = numbers[0]
		}
	}
	s.size = ch.one("size", own.named(sizeRole).best().withoutTurnover(s.price))
	return s
}

// withoutTurnover drops the one of two sizes that is the other times the price.
func (s columnSet) withoutTurnover(price *column) columnSet {
	if len(s) != 2 || price == nil {
		return s
	}
	var votes [2]int
	for row := range price.cells {
		p, _ := price.number(row)
		a, _ := s[0].number(row)
		b, _ := s[1].number(row)
		if math.Abs(a*p-b) < math.Abs(b)/10 {
			votes[0]++
		}
		if math.Abs(b*p-a) < math.Abs(a)/10 {
			votes[1]++
		}
	}
	for i, n := range votes {
		if n > 4*votes[1-i] {
			return s[i : i+1]
		}
	}
	return s
}

// hiddenSymbol finds a column of text under an unknown title whose changes go
// with far greater moves of the price than there are within each of its values.
// Left out, it would mix several instruments into one.
func (s columnSet) hiddenSymbol(of series) *column {
	price := of.price
	if price == nil {
		price = of.bid
	}
	return s.where(func(c *column) bool {
		if c.role == otherRole || c.form != spelling.Text {
			return false
		}
		var within, across struct{ sum, n float64 }
		last, previous := map[string]float64{}, ""
		for row, cell := range c.cells {
			p, ok := price.number(row)
			if !ok || p == 0 || len(cell) == 0 {
				continue
			}
			if before, seen := last[string(cell)]; seen {
				within.sum, within.n = within.sum+math.Abs(before/p-1), within.n+1
			}
			if previous != "" && previous != string(cell) {
				across.sum, across.n = across.sum+math.Abs(last[previous]/p-1), across.n+1
			}
			previous = string(cell)
			last[previous] = p
		}
		return within.n > 0 && across.n > 0 && across.sum/across.n > max(0.02, 10*within.sum/within.n)
	}).first()
}
