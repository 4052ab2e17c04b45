package report

// A bar has one time but several prices, and a return must start at one that
// could be traded. A rule on candles fires as a bar opens, so its alert is logged
// before the bar, all of which is still to come. Any other rule sees the close, so
// its alert is logged after the bar. The four ticks that --ohlc makes of a bar
// are joined again, so that no return starts or ends at a high or a low.

import (
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// A row is a symbol's latest trade or bar, with the points and alerts that it
// made known. It is held back until the next one comes, because only a later tick
// shows that a price was the open of a bar that has been taken apart.
type row struct {
	trade         entry
	held          bool
	lacksClose    bool // of a bar that has been taken apart
	before, after []entry
}

// join takes a tick if it is a further part of the row's bar.
func (r *row) join(t *tick.Tick) bool {
	switch {
	case !r.held || t.Time != r.trade.time:
		return false
	case t.Form != tick.Extreme:
		closes := r.lacksClose
		r.lacksClose = false
		return closes
	case !r.trade.whole: // so the price before was the open
		open := r.trade.price
		r.trade.whole, r.trade.candle = true, series.Candle{Open: open, High: open, Low: open}
		r.before, r.after = r.after, r.before
	case !r.lacksClose:
		return false
	}
	bar := &r.trade.candle
	bar.High, bar.Low = max(bar.High, t.Price, t.Open), min(bar.Low, t.Price, t.Open)
	r.trade.price, r.lacksClose = tradable(t), true
	return true
}

// begin starts an empty row with a tick.
func (r *row) begin(t *tick.Tick) {
	r.trade, r.held, r.lacksClose = entry{kind: tradeEntry, time: t.Time, price: t.Price}, true, false
	switch t.Form {
	case tick.Bar:
		r.trade.whole, r.trade.candle = true, series.Candle{Open: t.Open, High: t.High, Low: t.Low}
	case tick.Extreme: // whose open was dropped
		r.trade.price = tradable(t)
		r.join(t)
	case tick.Single:
	}
}

// tradable is the price at which one could act on a tick.
func tradable(t *tick.Tick) float64 {
	if t.Form == tick.Extreme {
		return t.Open
	}
	return t.Price
}

// addStart takes a point or an alert. byTick says that the row's own tick made it
// known, and not the clock.
func (r *row) addStart(e entry, onCandles, byTick bool) {
	if onCandles && byTick && r.trade.whole && !r.lacksClose {
		r.before = append(r.before, e)
		return
	}
	e.atOpen = onCandles && r.trade.whole
	r.after = append(r.after, e)
}

// flush logs a symbol's row, and leaves it empty.
func (r *Report) flush(s *symbolLog) {
	row := &s.row
	for i := range row.before {
		row.before[i].atOpen = true
		r.append(s, &row.before[i])
	}
	if row.held {
		r.append(s, &row.trade)
	}
	for i := range row.after {
		r.append(s, &row.after[i])
	}
	row.held, row.before, row.after = false, row.before[:0], row.after[:0]
}
