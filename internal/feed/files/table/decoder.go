package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Decoder turns rows into ticks. It is not safe for concurrent use.
type Decoder struct {
	layout        *Layout
	row           row
	times         spelling.Times
	prices, sizes spelling.Numbers
	symbols       symbols
	date          []byte   // for a table of times of day
	tickers       [][]byte // one for each series
	ticks         []tick.Tick
	details       []Detail
	scale         scalar.Scale
	bid           float64 // the last one seen, or NaN
	ask           float64
	joined, day   []byte // a symbol and a date that are made of several cells
}

// NewDecoder returns a decoder for a layout that has been settled.
func (l *Layout) NewDecoder() *Decoder {
	d := &Decoder{
		layout: l, times: l.times, symbols: symbols{page: l.codePage},
		prices: spelling.Numbers{Mark: l.mark}, sizes: spelling.Numbers{Mark: l.sizeMark},
		date: []byte(l.options.Date), bid: math.NaN(), ask: math.NaN(),
	}
	if l.dialect.billionths {
		d.scale = scalar.NewScale(1e-9)
	}
	if l.options.PriceScale != 0 {
		d.scale = scalar.NewScale(l.options.PriceScale)
	}
	d.tickers = each(l.series, func(s series) []byte { return []byte(cmp.Or(s.ticker, l.symbolFor)) })
	return d
}

// Split takes the first row of text, and returns its length in bytes and lines.
func (d *Decoder) Split(text []byte) (length, lines int) {
	d.layout.delimiter.split(text, &d.row)
	return d.row.length, d.row.lines
}

// Blank reports whether the row last split holds nothing but delimiters.
func (d *Decoder) Blank() bool { return !d.row.broken && d.row.width() == 0 }

// Ticks reads the row last split. They are valid until the next one is. No
// ticks and no error mean that the row holds none, being a comment, say. A
// *tick.Reject is a bad row, and may come with the ticks of its other symbols.
// Any other error puts the whole table in doubt.
func (d *Decoder) Ticks() ([]tick.Tick, error) {
	d.ticks, d.details = d.ticks[:0], d.details[:0]
	err := d.read()
	if err == nil || len(d.ticks) > 0 {
		return d.ticks, err
	}
	r := &d.row
	switch {
	case bytes.HasPrefix(r.cell(0), []byte("#")) && len(r.cells) < d.layout.narrowest:
		return nil, nil
	case string(r.cell(0)) == "END": // the trailer of NYSE's TAQ files
		return nil, nil
	case d.layout.header == nil || bytes.ContainsAny(r.cell(d.layout.narrowest-1), "123456789") || countRoles(r, plainText) < 2:
		return nil, err
	case r.startsWith(d.layout.header): // files were joined
		return nil, nil
	case d.layout.options.Columns == nil && len(r.cells) > 2:
		return nil, errors.New("another header starts here, with other columns; give each table as a file of its own")
	}
	return nil, err
}

func (d *Decoder) read() error {
	l, r := d.layout, &d.row
	switch {
	case r.broken:
		return tick.Rejectf(tick.Malformed, "a quote is left open or out of place, or there are over %d cells", maxColumns)
	case len(r.cells) < l.narrowest:
		return tick.Rejectf(tick.Malformed, "%s where %d are needed: %s", text.Count(len(r.cells), "cell"), l.narrowest, text.Excerpt(r.cell(0)))
	case l.widest > 0 && len(r.cells) > l.widest && r.width() > l.widest && l.hasMovedCells(r):
		return tick.Rejectf(tick.Malformed, "%d cells in a table of %d columns", r.width(), l.widest)
	case l.filters != nil && !l.keeps(r):
		return nil
	}
	when, err := d.time()
	if err != nil {
		return err
	}
	for i := range l.series {
		if len(l.series) > 1 && l.series[i].price != nil && spelling.IsMissing(r.cell(l.series[i].price.index)) {
			continue // a holiday of this symbol's market
		}
		if problem := d.addTicks(&l.series[i], d.tickers[i], when); problem != nil {
			if _, skipped := errors.AsType[*tick.Reject](problem); !skipped || err == nil {
				err = problem
			}
		}
	}
	return err
}

// hasMovedCells judges a row that is wider than the header. It may have gained a
// last column, but an unquoted 1,234.5 moves every later cell, and so does a new
// column in the middle.
func (l *Layout) hasMovedCells(r *row) bool {
	isNumber := func(i int) bool { return spelling.IsNumber(r.cell(i)) }
	// Had the cells moved, the last number would now stand past the header.
	endsAnew := l.columns[l.widest-1].form == spelling.Number && !isNumber(l.widest)
	// Two rows that ran together in a number are one cell short of twice as wide.
	return r.width() >= 2*l.widest-1 && (l.widest > 2 || l.columns[0].form == spelling.Number) || slices.ContainsFunc(l.columns[:l.widest], func(c *column) bool {
		cell, next := r.cell(c.index), r.cell(c.index+1)
		isCut := isWhole(bytes.TrimLeft(cell, "-$")) && wholeDigits(next) > 0 && (!c.whole || l.delimiter == ',' && !c.long && wholeDigits(next) == 3)
		return !spelling.IsMissing(cell) && (isNumber(c.index) != (c.form == spelling.Number) || c.whole && !isWhole(cell) || isCut && !endsAnew)
	})
}

func (d *Decoder) time() (ns int64, err error) {
	l := d.layout
	date, clock := d.date, []byte(nil)
	if l.time != nil {
		date = d.row.cell(l.time.index)
	}
	if l.clock != nil {
		clock = d.row.cell(l.clock.index)
	}
	if l.date == nil && l.parts == nil && l.clock == nil {
		ns, err = d.times.Time(date)
	} else {
		ns, err = d.timeFromParts(date, clock)
	}
	if err == nil {
		return ns, nil
	}
	cells := each(l.timeColumns(), func(c *column) []byte { return d.row.cell(c.index) })
	value := text.Excerpt(trim(bytes.Join(cells, []byte(" "))))
	switch {
	case errors.Is(err, spelling.ErrAmbiguous):
		return 0, fmt.Errorf("the dates before do not tell the order of day and month in %s; settle it with --date-order dmy or --date-order mdy", value)
	case errors.Is(err, spelling.ErrZone):
		return 0, tick.Rejectf(tick.BadTime, "the zone in %s is unknown or has several meanings; name it with --timezone", value)
	}
	return 0, tick.Rejectf(tick.BadTime, "%s is not a time", value)
}

// addTicks reads one series of the row.
func (d *Decoder) addTicks(s *series, symbol []byte, when int64) (err error) {
	l := d.layout
	var price, size float64
	if s.price != nil {
		price, err = d.price(s.price)
	} else {
		price, err = d.mid(s)
	}
	if err != nil {
		return err
	}
	if s.size != nil {
		if size, err = d.size(d.row.cell(s.size.index)); err != nil {
			return err
		}
	}
	if price == 0 && size == 0 && l.dialect.idleZeros && !(d.optionalPrice(s.high) > 0) {
		return feed.ErrNoTrading
	}
	if l.symbol != nil {
		if cell := d.row.cell(l.symbol.index); !isNoSymbol(cell) {
			symbol = cell
		} else if l.options.Symbol == "" {
			symbol = nil
		}
	}
	if l.joined != nil {
		symbol = d.join(symbol)
	}
	if symbol, err = d.symbols.read(symbol); err != nil {
		return err
	}
	if l.options.OHLC {
		if err := d.takeBarApart(s, tick.Tick{Symbol: symbol, Time: when}, price, size); err != nil {
			return err
		}
	}
	// Set field by field, the tick is not built on the stack and then copied.
	d.ticks = append(d.ticks, tick.Tick{})
	t := &d.ticks[len(d.ticks)-1]
	t.Symbol, t.Time, t.Price, t.Size = symbol, when, price, size
	if s.high != nil && !l.options.OHLC {
		if open := d.optionalPrice(s.open); s.open == nil || !math.IsNaN(open) {
			t.SetBar(open, d.optionalPrice(s.high), d.optionalPrice(s.low))
		}
	}
	if c := l.dialect.conditions; c != nil && !feed.ApplyPolygonConditions(t, d.row.cell(c.index)) {
		d.ticks = d.ticks[:len(d.ticks)-1]
	} else if l.audited {
		d.addDetail(s)
	}
	return nil
}

// optionalPrice is NaN for a price that is missing or bad, and that the row can do without.
func (d *Decoder) optionalPrice(c *column) float64 {
	if c != nil {
		if price, err := d.price(c); err == nil {
			return price
		}
	}
	return math.NaN()
}

// takeBarApart adds the ticks that come before a bar's close: the open, the extreme
// that is nearer to it, and the other. A bar without a range has only its close.
func (d *Decoder) takeBarApart(s *series, t tick.Tick, closing, size float64) error {
	var prices [3]float64
	for i, c := range [...]*column{s.open, s.high, s.low} {
		price, err := d.price(c)
		if reject, ok := errors.AsType[*tick.Reject](err); ok && reject.Cause == tick.NoPrice {
			return nil
		} else if err != nil {
			return err
		}
		prices[i] = price
	}
	open, high, low := prices[0], prices[1], prices[2]
	switch {
	case open == 0 && low > 0, high == 0 && closing > 0, // 0 stands for none
		low == 0 && closing > 0 && size == 0 && (open == 0 || open == closing) && d.layout.dialect.idleZeros:
		return nil
	case high < low:
		return tick.Rejectf(tick.BadPrice, "the high %s is below the low %s", d.row.cell(s.high.index), d.row.cell(s.low.index))
	}
	// Halfway between them, the bar ends on the side of its close.
	if middle := scalar.Mid(low, high); open < middle || open == middle && closing >= open {
		prices[1], prices[2] = low, high
	}
	for _, price := range prices {
		t.Price = price
		d.ticks = append(d.ticks, t)
		t.Form, t.Open = tick.Extreme, closing
	}
	return nil
}

func (d *Decoder) price(c *column) (float64, error) {
	cell := d.row.cell(c.index)
	price, err := d.prices.Price(cell)
	switch {
	case err != nil && spelling.IsMissing(cell), d.layout.dialect.billionths && price >= math.MaxInt64:
		return 0, tick.Rejectf(tick.NoPrice, "no price in %s", c)
	case err != nil:
		return 0, numberError(err, tick.BadPrice, "price", cell)
	case d.layout.dialect.signedPrices:
		price = math.Abs(price)
	}
	if price = d.scale.Apply(price); math.IsInf(price, 0) {
		return 0, tick.Rejectf(tick.BadPrice, "the price %s is not finite once scaled", text.Excerpt(cell))
	}
	return price, nil
}

func (d *Decoder) mid(s *series) (float64, error) {
	bidErr, askErr := d.side(s.bid, &d.bid), d.side(s.ask, &d.ask)
	switch {
	case bidErr != nil:
		return 0, bidErr
	case askErr != nil:
		return 0, askErr
	case scalar.OneSided(d.bid, d.ask):
		return 0, tick.Rejectf(tick.NoPrice, "no mid, since 0 in %s or %s means that the side has no quote", s.bid, s.ask)
	}
	return scalar.Mid(d.bid, d.ask), nil
}

func (d *Decoder) side(c *column, last *float64) error {
	if d.layout.dialect.carry && len(d.row.cell(c.index)) == 0 && !math.IsNaN(*last) {
		return nil
	}
	price, err := d.price(c)
	if err == nil {
		*last = price
	}
	return err
}

func (d *Decoder) size(cell []byte) (float64, error) {
	size, err := d.sizes.Size(cell)
	switch {
	case err == nil && (size >= 0 || d.layout.dialect.signedSizes):
		return math.Abs(size), nil
	case err == nil && size == -1: // none, as Interactive Brokers writes it
		return 0, nil
	case err == nil:
		return 0, tick.Rejectf(tick.BadSize, "the size %s is negative", text.Excerpt(cell))
	case spelling.IsMissing(cell) || bytes.EqualFold(cell, []byte("nan")):
		return 0, nil
	}
	return 0, numberError(err, tick.BadSize, "size", cell)
}

func numberError(err error, cause tick.Cause, what string, cell []byte) error {
	if errors.Is(err, spelling.ErrAmbiguous) {
		return fmt.Errorf("%s could have decimals or thousands; settle it with --decimal point or --decimal comma", text.Excerpt(cell))
	}
	return tick.Rejectf(cause, "the %s %s is not a number", what, text.Excerpt(cell))
}

// GuessedCodePage reports whether a symbol was read as Windows-1252 for want of
// anything that names the code page.
func (d *Decoder) GuessedCodePage() bool { return d.symbols.guessed }
