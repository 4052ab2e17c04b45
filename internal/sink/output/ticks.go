package output

import (
	"io"
	"slices"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Ticks writes ticks, a line each. It is not safe for concurrent use.
type Ticks struct {
	buffer
	format Format
	table  table
	// The columns are settled before the first line: begun says that they are,
	// and bars that they include an open, a high and a low.
	begun, bars bool
	cutBars     bool
}

// NewTicks returns a writer that holds lines back until Flush.
func NewTicks(w io.Writer, format Format) *Ticks {
	return &Ticks{buffer: buffer{w: w}, format: format}
}

// Expect shows the writer the ticks that come next. If there is a bar among the
// very first, a table or CSV gets last columns for the open, high and low.
func (o *Ticks) Expect(ticks []tick.Tick) {
	if o.begun {
		return
	}
	o.begun, o.bars = true, slices.ContainsFunc(ticks, func(t tick.Tick) bool { return t.Form == tick.Bar })
	header := "symbol,time,price,size"
	o.table = table{titles: []string{"TIME (UTC)", "SYMBOL", "PRICE", "SIZE"}, widths: []int{0, 10, 12}}
	if o.bars {
		header += ",open,high,low"
		o.table.titles, o.table.widths = append(o.table.titles, "OPEN", "HIGH", "LOW"), append(o.table.widths, 12, 12, 12)
	}
	if o.format == CSV {
		o.pending = append(o.pending, header+"\n"...)
	}
}

// CutBars reports whether a bar was written as its close alone, for want of columns.
func (o *Ticks) CutBars() bool { return o.cutBars }

// Write adds one tick. After an error nothing more is written.
func (o *Ticks) Write(t *tick.Tick) error {
	o.Expect(nil)
	isBar := t.Form == tick.Bar
	numbers := []float64{t.Price, t.Size, t.Open, t.High, t.Low}
	blanks := 0
	if !o.bars || !isBar {
		numbers = numbers[:2]
	}
	if o.bars && !isBar {
		blanks = 3
	}
	switch o.format {
	case Table:
		cells := []string{tableTime(t.Time), string(t.Symbol)}
		for _, n := range numbers {
			cells = append(cells, string(text.AppendNumber(nil, n)))
		}
		o.pending = o.table.appendRow(o.pending, append(cells, slices.Repeat([]string{"-"}, blanks)...)...)
	case CSV:
		line := text.AppendTime(append(appendText(o.pending, string(t.Symbol)), ','), t.Time)
		for _, n := range numbers {
			line = text.AppendNumber(append(line, ','), n)
		}
		o.pending = append(line, ",,,"[:blanks]...)
	default:
		o.pending = t.AppendJSON(o.pending)
		return o.endLine()
	}
	o.cutBars = o.cutBars || isBar && !o.bars
	return o.endLine()
}
