package chance

import (
	"fmt"
	"math"
	"testing"

	"ctwatch/internal/rules"
)

// The mean range of a Brownian motion is the root of 8/π times the spread of its move.
func TestCandlesHaveTheMovesAndRangesOfAWalk(t *testing.T) {
	for _, c := range []struct {
		fields                string
		days, inside, candles float64 // the variance of a candle with and without its gap, in days; the candles of a day
	}{
		{"sample: {candles: 1h}", 1.0 / 24, 1.0 / 24, 24},
		{"sample: {candles: 1w}, timezone: Asia/Tokyo", 7, 7, 1.0 / 7},
		{"sample: {candles: 1d}, hours: 09:30-16:00, timezone: America/New_York", 1, 0.8, 1},
		{"sample: {candles: 2h}, hours: 22:00-04:00", 1.0 / 3, 0.8 / 3, 3},
	} {
		w := newWalker(DefaultWalk, pacingOf(parse(t, "pattern: [1, 2], "+c.fields)[0]))
		w.tick.Time, w.tick.Price = start, 100
		var n, variance, height float64
		for previous := w.tick.Price; n < 5000 && w.step(); previous, n = w.tick.Price, n+1 {
			bar := &w.tick
			if bar.High < max(bar.Open, bar.Price) || bar.Low > min(bar.Open, bar.Price) || bar.Size <= 0 || w.hours.Hides(bar.Time) {
				t.Fatalf("{%s}: %+v is no candle of the rule", c.fields, bar)
			}
			variance, height = variance+math.Pow(math.Log(bar.Price/previous)/0.02, 2), height+math.Log(bar.High/bar.Low)/0.02
		}
		got, want := [...]float64{variance / n, height / n, n / w.days()}, [...]float64{c.days, math.Sqrt(8 / math.Pi * c.inside), c.candles}
		for i := range got {
			if math.Abs(got[i]/want[i]-1) > 0.07 {
				t.Errorf("{%s}: variance, range and candles a day are %.3g, want %.3g", c.fields, got, want)
			}
		}
	}
}

func TestRatesOnCandles(t *testing.T) {
	// One candle in three is a swing high of strength 1 in noise, and about one in four on a walk.
	const highs = "pattern: [1, 2], repeat: every, sample: {strength: 1, candles: "
	rates, err := Estimate(t.Context(), parse(t,
		highs+"1d}", highs+"1m}", highs+"[1m, 1w]}, where: range_pct > 5", highs+"1d}, where: 'candle_volume > 1.5 * avg_volume(20)'",
	), DefaultWalk)
	if err != nil {
		t.Fatal(err)
	}
	daily, byMinute, weekly, loud := rates[0], rates[1], rates[2], rates[3]
	if got := daily.PerThousandCandles(); got < 200 || got > 260 || !daily.Floods() || math.Abs(daily.PerDay()*1000/got-1) > 0.01 {
		t.Errorf("daily: %+v", daily)
	}
	if math.Abs(byMinute.PerDay()/daily.PerDay()/1440-1) > 0.05 {
		t.Errorf("by the minute %+v, and daily %+v", byMinute, daily)
	}
	// Only the weeks have such legs, and a walk of minutes would have had few weeks.
	if share := weekly.PerDay() * 7 / daily.PerDay(); weekly.Alerts < 1000 || share < 0.7 || share > 1 {
		t.Errorf("weekly %+v, and daily %+v", weekly, daily)
	}
	if share := float64(loud.Alerts) / float64(daily.Alerts); share < 0.03 || share > 0.3 {
		t.Errorf("on high volume %+v, and on any %+v", loud, daily)
	}
}

func TestNoShapeOnDailyCandlesIsRareOrAFlood(t *testing.T) {
	var each []string
	for _, name := range rules.ShapeNames() {
		each = append(each, fmt.Sprintf("shape: %s, sample: {candles: 1d}", name))
	}
	rates, err := Estimate(t.Context(), parse(t, each...), DefaultWalk)
	if err != nil {
		t.Fatal(err)
	}
	for i, rate := range rates {
		if rate.Alerts == 0 || rate.Floods() {
			t.Errorf("{%s}: %+v", each[i], rate)
		}
	}
}
