package table

import (
	"slices"

	"ctwatch/internal/feed"
)

// HasBars reports whether rows are read as whole bars.
func (l *Layout) HasBars() bool {
	return !l.options.OHLC && slices.ContainsFunc(l.series, func(s series) bool { return s.high != nil })
}

// reviewBars has quotes read as such, and says where highs and lows are left out.
// Whoever names a high in --columns has said that the rows are bars.
func (l *Layout) reviewBars(columns columnSet) {
	quoted := columns.named(closeRole) == nil && columns.named(bidRole) != nil && columns.named(askRole) != nil
	switch {
	case l.options.OHLC || slices.Contains(l.options.Columns, barHigh):
	case !l.HasBars() && len(columns.titledAs(barHigh, barLow)) >= 2:
		l.notef("the rows are not read as bars, since no one high and low belong to %s; --columns can name an open, high and low", l.series[0].level())
	case l.HasBars() && feed.HasRunningRange(l.readSample().ticks, quoted):
		l.notef(feed.RunningRangeNote)
		for i := range l.series {
			l.series[i].high = nil
		}
	}
}
