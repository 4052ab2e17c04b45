package tick

import "time"

// oddLotWait is how long a round lot keeps the odd lots after it from moving the price.
const oddLotWait = int64(time.Minute)

// SettleOddLot decides whether an odd lot moves the price. It does unless a round
// lot has just set one, so that a stock that trades in nothing else still has
// prices. It must see all of a symbol's ticks in order, and keeps the time of the
// last round lot in roundLot.
func (t *Tick) SettleOddLot(roundLot *int64) {
	switch {
	case t.Form != OddLot && t.Kind == Trade:
		*roundLot = t.Time
	case t.Form != OddLot:
	case t.Time > *roundLot+oddLotWait || t.Time < *roundLot-oddLotWait:
		t.Form, t.Kind = Single, Trade
	default:
		t.Form, t.Price = Single, 0
	}
}
