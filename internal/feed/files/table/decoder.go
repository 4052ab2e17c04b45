package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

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
	bid           float64 // the last one seen, or NaN
	ask           float64
}

// NewDecoder returns a decoder for a layout that has been settled.
func (l *Layout) NewDecoder() *Decoder {
	d := &Decoder{
		layout: l, times: l.times, symbols: symbols{page: l.codePage},
		prices: spelling.Numbers{Mark: l.mark}, sizes: spelling.Numbers{Mark: l.sizeMark},
		date: []byte(l.options.Date), bid: math.NaN(), ask: math.NaN(),
	}
	for _, s := range l.series {
		if s.ticker == "" {
			d.tickers = append(d.tickers, l.symbolFor)
		} else {
			d.tickers = append(d.tickers, []byte(s.ticker))
		}
	}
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
	d.ticks = d.ticks[:0]
	err := d.read()
	if err == nil || len(d.ticks) > 0 {
		return d.ticks, err
	}
	r := &d.row
	switch {
	case bytes.HasPrefix(r.cell(0), []byte("#")) && len(r.cells) < d.layout.narrowest:
		return nil, nil
	case d.layout.header == nil || bytes.ContainsAny(r.cell(d.layout.narrowest-1), "123456789") || countRoles(r, plainText) < 2:
		return nil, err
	case slices.Equal(bareTitles(r), d.layout.header): // files were joined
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
		return tick.Rejectf(tick.Malformed, "%d cells where %d are needed: %s", len(r.cells), l.narrowest, text.Excerpt(r.cell(0)))
	case l.widest > 0 && len(r.cells) > l.widest && r.width() > l.widest:
		// An unquoted 1,234.5 would move every later cell.
		return tick.Rejectf(tick.Malformed, "%d cells in a table of %d columns", r.width(), l.widest)
	case l.dialect.action != nil && string(r.cell(l.dialect.action.index)) != "T":
		return nil
	}
	when, err := d.time()
	if err != nil {
		return err
	}
	for i := range l.series {
		t := tick.Tick{Time: when, Symbol: d.tickers[i]}
		if len(l.series) > 1 && l.series[i].price != nil && spelling.IsMissing(r.cell(l.series[i].price.index)) {
			continue // a holiday of this symbol's market
		}
		if problem := d.values(&l.series[i], &t); problem == nil {
			d.ticks = append(d.ticks, t)
		} else if _, skipped := errors.AsType[*tick.Reject](problem); !skipped || err == nil {
			err = problem
		}
	}
	return err
}

func (d *Decoder) time() (ns int64, err error) {
	l := d.layout
	date, clock := d.date, []byte(nil)
	if l.time != nil {
		date = d.row.cell(l.time.index)
	}
	if l.clock == nil {
		ns, err = d.times.Time(date)
	} else {
		clock = d.row.cell(l.clock.index)
		ns, err = d.times.DateAndClock(date, clock)
	}
	if err == nil {
		return ns, nil
	}
	value := text.Excerpt(trim(slices.Concat(date, []byte(" "), clock)))
	switch {
	case errors.Is(err, spelling.ErrAmbiguous):
		return 0, fmt.Errorf("the dates before do not tell the order of day and month in %s; settle it with --date-order dmy or --date-order mdy", value)
	case errors.Is(err, spelling.ErrZone):
		return 0, tick.Rejectf(tick.BadTime, "the zone in %s is unknown or has several meanings; name it with --timezone", value)
	}
	return 0, tick.Rejectf(tick.BadTime, "%s is not a time", value)
}

func (d *Decoder) values(s *series, t *tick.Tick) (err error) {
	if s.price != nil {
		t.Price, err = d.price(s.price)
	} else {
		t.Price, err = d.mid(s)
	}
	if err != nil {
		return err
	}
	if s.size != nil {
		if t.Size, err = d.size(d.row.cell(s.size.index)); err != nil {
			return err
		}
	}
	if c := d.layout.symbol; c != nil {
		if cell := d.row.cell(c.index); len(cell) > 0 || d.layout.options.Symbol == "" {
			t.Symbol = cell
		}
	}
	t.Symbol, err = d.symbols.read(t.Symbol)
	return err
}

func (d *Decoder) price(c *column) (float64, error) {
	cell := d.row.cell(c.index)
	price, err := d.prices.Price(cell)
	switch {
	case err != nil && spelling.IsMissing(cell), d.layout.dialect.billionths && price >= math.MaxInt64:
		return 0, tick.Rejectf(tick.NoPrice, "no price in %s", c)
	case err != nil:
		return 0, numberError(err, tick.BadPrice, "price", cell)
	case d.layout.dialect.billionths:
		return price / 1e9, nil
	}
	return price, nil
}

func (d *Decoder) mid(s *series) (float64, error) {
	bidErr, askErr := d.side(s.bid, &d.bid), d.side(s.ask, &d.ask)
	if bidErr != nil {
		return 0, bidErr
	}
	return scalar.Mid(d.bid, d.ask), askErr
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
	case err == nil && size >= 0:
		return math.Abs(size), nil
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
