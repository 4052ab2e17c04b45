package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/feed/files/spelling"
)

// choice is the columns that are read. Any may be nil.
type choice struct {
	time   *column
	clock  *column   // the time of day, where time holds only the date
	date   columnSet // year, month and day, or the first of them, in place of time
	parts  columnSet // hours, minutes and so on, which are added to the rest
	symbol *column
	series []series // one, unless symbols stand side by side
}

// series is the columns that give one tick a row: a price, or a bid and an ask.
type series struct {
	ticker                string
	price, bid, ask, size *column
	open, high, low       *column // of a bar, which may lack the open
	adjusted, dividend    *column // the adjusted close reveals splits and large dividends
}

// level is the column that shows how the series' price moves.
func (s *series) level() *column { return cmp.Or(s.price, s.bid) }

func (c *choice) timeColumns() columnSet {
	return slices.Concat(c.date, present(c.time, c.clock), c.parts)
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
	columns.findTickerColumns()
	columns.reviewTimeTitles(o)
	c.time, c.clock = ch.times()
	c.addParts(columns, false)
	c.symbol = ch.one("symbol", columns.named(symbolRole).where(func(c *column) bool { return len(c.filled) > 0 }).best())
	for _, ticker := range columns.tickers() {
		if s := ch.series(ticker, &c); s.level() != nil {
			c.series = append(c.series, s)
		}
	}
	switch {
	case len(c.series) == 0 && c.timeColumns() == nil:
		return c, markedError{fmt.Errorf("none of %s is known as a time or a price; %s", columns, askForColumns(columns, o)), ErrNoTable}
	case c.timeColumns() == nil && (o.Date == "" || c.repeatsTimes(columns.named(qualifierRole)) || slices.ContainsFunc(columns, (*column).couldBeTime)):
		return c, fmt.Errorf("none of %s is known as a time; if each row is a symbol's price on one day, give that with --date; otherwise %s", columns, askForColumns(columns, o))
	case len(c.series) == 0:
		return c, markedError{fmt.Errorf("none of %s is known as a price; %s", columns, askForColumns(columns, o)), ErrNoTable}
	case ch.doubt != "":
		list := c.list()
		other := append(slices.Clone(list), make(Columns, len(columns))...)
		a, b := ch.rivals[0].index, ch.rivals[1].index
		for i := range list {
			// Where titles repeat for each ticker, its columns go together.
			if j := i + b - a; i == a || list.Uses(i) && j < len(columns) && columns[a].title == columns[b].title && columns[i].title == columns[j].title {
				other[i], other[j] = other[j], other[i]
			}
		}
		return c, fmt.Errorf("%s could each be the %s; choose with --columns %s or --columns %s", ch.rivals, ch.doubt, list, other)
	}
	return c, nil
}

// markedError is one of the package's errors in words of its own.
type markedError struct {
	error
	mark error
}

func (e markedError) Is(target error) bool { return target == e.mark }

// byPosition follows --columns.
func byPosition(columns columnSet, o *Options) (c choice, err error) {
	columns.reviewTimeTitles(o)
	c.time, c.clock, c.symbol = columns.named(dateRole).first(), columns.named(timeRole).first(), columns.named(symbolRole).first()
	if c.time == nil || c.clock != nil && c.clock.form >= spelling.Date {
		c.time, c.clock = c.clock, nil
	}
	c.addParts(columns, true)
	if c.timeColumns() == nil && (o.Columns.HasTime() || o.Date == "") {
		return c, errors.New("--columns names no time, or a month or a day but no year")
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

// addBarColumns finds what stands beside a series' close. Titles count where
// --columns has skipped their columns.
func (s *series) addBarColumns(columns columnSet, ohlc bool) error {
	own := columns.where(func(c *column) bool { return s.price != nil && c.ticker == s.price.ticker })
	titled := func(m meaning) *column {
		return own.where(func(c *column) bool { return c.titled == m && s.price.titled != adjustedClose }).first()
	}
	s.adjusted, s.dividend = titled(adjustedClose), titled(dividends)
	if !ohlc {
		s.findBar(own)
		return nil
	}
	s.open, s.high, s.low = cmp.Or(own.the(barOpen), titled(barOpen)), cmp.Or(own.the(barHigh), titled(barHigh)), cmp.Or(own.the(barLow), titled(barLow))
	if len(present(s.open, s.high, s.low)) < 3 {
		return fmt.Errorf("--ohlc needs an open, a high and a low beside %s; if the table has them, name them open, high and low in --columns", s.level())
	}
	return nil
}

// findBar takes the high and low that --columns names, or else those of the titles
// if they belong to the price: they do not where it was chosen over the close.
func (s *series) findBar(own columnSet) {
	hasClose := slices.ContainsFunc(own, func(c *column) bool { return c.titled.role == closeRole && !c.blank() })
	find := func(m meaning) *column {
		found := own.where(func(c *column) bool { return c.meaning == m })
		if found == nil && own != nil && (!hasClose || s.price.titled.role == closeRole) {
			found = own.where(func(c *column) bool { return c.titled == m && c.role == noRole })
		}
		found = found.best()
		return found.where(func(c *column) bool { return len(found) == 1 && (m != barOpen || len(c.filled) > 0) }).first()
	}
	if high, low := find(barHigh), find(barLow); high != nil && low != nil {
		s.open, s.high, s.low = find(barOpen), high, low
	}
}

// list spells the choice as a value of --columns.
func (c *choice) list() (list Columns) {
	set := func(col *column, m meaning) {
		if col != nil {
			list = append(list, make(Columns, max(0, col.index+1-len(list)))...)
			list[col.index] = m
		}
	}
	set(c.time, meaning{role: timeRole})
	if c.clock != nil {
		set(c.time, meaning{role: dateRole})
		set(c.clock, meaning{role: timeRole})
	}
	for _, part := range slices.Concat(c.date, c.parts) {
		set(part, part.meaning)
	}
	set(c.symbol, meaning{role: symbolRole})
	for _, s := range c.series {
		set(s.price, meaning{role: priceRole})
		set(s.bid, meaning{role: bidRole})
		set(s.ask, meaning{role: askRole})
		if len(c.series) == 1 {
			set(s.size, meaning{role: sizeRole})
			set(s.open, barOpen)
			set(s.high, barHigh)
			set(s.low, barLow)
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
		if len(numbers) == 1 && (len(ch.columns) <= 2+max(1, len(c.timeColumns())) && len(own.named(sizeRole, barRole)) == 0 || numbers[0].role != noRole) {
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
