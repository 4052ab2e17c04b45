package tick

import "math"

// SetBar makes a Bar of a trade whose Price is the close. A price that the input
// lacks is passed as NaN. Where the high and low are of no use, the tick stays as
// it is; where only the open is, the close stands in for it.
//
// Vendors round the four prices apart, or take the close from an auction, so a
// range that just misses the open or the close is widened. One that lies far off
// belongs to other prices, as those before a split do beside an adjusted close.
func (t *Tick) SetBar(open, high, low float64) {
	const farOff = 0.1 // of the close
	// A day without trading has zeros. Only beside a price of 0 or less are they real.
	unset := high == 0 && low == 0 || t.Price > 0 && (high == 0 || low == 0)
	reach := max(high-low, farOff*math.Abs(t.Price))
	near := func(price float64) bool { return price >= low-reach && price <= high+reach }
	if unset || high < low || math.IsInf(reach, 0) || !near(t.Price) {
		return
	}
	if open == 0 && low > 0 || math.IsInf(open, 0) || !near(open) {
		open = t.Price
	}
	t.Form, t.Open, t.High, t.Low = Bar, open, max(high, open, t.Price), min(low, open, t.Price)
}
