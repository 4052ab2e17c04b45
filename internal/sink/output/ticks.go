package output

import (
	"io"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Ticks writes ticks, a line each. It is not safe for concurrent use.
type Ticks struct {
	buffer
	format Format
	table  table
}

// NewTicks returns a writer that holds lines back until Flush.
func NewTicks(w io.Writer, format Format) *Ticks {
	o := &Ticks{buffer: buffer{w: w}, format: format, table: table{
		titles: []string{"TIME (UTC)", "SYMBOL", "PRICE", "SIZE"},
		widths: []int{0, 10, 12},
	}}
	if format == CSV {
		o.pending = append(o.pending, "symbol,time,price,size\n"...)
	}
	return o
}

// Write adds one tick. After an error nothing more is written.
func (o *Ticks) Write(t *tick.Tick) error {
	switch o.format {
	case Table:
		o.pending = o.table.appendRow(o.pending, tableTime(t.Time), string(t.Symbol),
			string(text.AppendNumber(nil, t.Price)), string(text.AppendNumber(nil, t.Size)))
	case CSV:
		line := append(appendText(o.pending, string(t.Symbol)), ',')
		line = append(text.AppendTime(line, t.Time), ',')
		line = append(text.AppendNumber(line, t.Price), ',')
		o.pending = text.AppendNumber(line, t.Size)
	default:
		o.pending = t.AppendJSON(o.pending)
	}
	return o.endLine()
}
