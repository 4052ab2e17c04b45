package example

import (
	"context"
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
	"ctwatch/internal/window"
)

// A CandleHistory holds maxCandles, of which up to half lie before the stretch.
const maxCandles = 400_000

// CandleHistory is a History for a rule on candles.
type CandleHistory struct {
	by       series.Sampling
	zone     *time.Location
	maker    series.CandleMaker
	candles  []series.Candle // those that have closed
	from, to int             // the stretch, among them and the open one; to is 0 until it begins
}

// OnCandles returns a history of the candles of one timeframe, whose days are those of a zone.
func OnCandles(by series.Sampling, zone *time.Location) *CandleHistory {
	if zone != time.UTC {
		by.Hours = series.Days(zone)
	}
	return &CandleHistory{by: by, zone: zone}
}

// Add takes the symbol's next tick, which may be inside the stretch.
func (h *CandleHistory) Add(t *tick.Tick, inside bool) {
	if n := len(h.candles); n == maxCandles {
		return
	} else if n == maxCandles/2 && h.to == 0 {
		h.candles = slices.Delete(h.candles, 0, n/2)
	}
	whole := series.CandleOf(t)
	if closed, outcome := h.maker.Push(&h.by, &whole); outcome == series.Known {
		h.candles = append(h.candles, closed)
	}
	if inside && h.to == 0 {
		h.from = len(h.candles)
	}
	if inside {
		h.to = len(h.candles) + 1
	}
}

// Shape reduces the stretch to its swings, and chooses the fit at which their
// rule fires at the wanted rate.
func (h *CandleHistory) Shape(ctx context.Context, want Rate) (*Shape, error) {
	swings := h.swings()
	scale, turns := bestTurns(h.by.Scales(), h.from, h.to, func(scale series.Sampling) []turn {
		if own := swings[scale.Strength()]; zigzags(own.points) {
			return own.turns
		}
		return nil
	})
	if turns == nil {
		advice := "a longer range or shorter candles"
		if finest := swings[h.by.Scales()[0].Strength()]; len(finest.turns) > mostTurns {
			advice = "a shorter range or longer candles"
		}
		return nil, fmt.Errorf("at no strength do the %s of %s in the range have %d to %d swings that later candles confirm; choose %s",
			text.Count(h.to-h.from, "candle"), clock.Format(h.by.Interval), FewestTurns, mostTurns, advice)
	}
	s := &Shape{Scale: scale, Trace: Trace{Sample: h.by, Points: swings[scale.Strength()].points}, zone: h.zone}
	candles, maker := h.candles, h.maker
	if open, ok := maker.Close(&h.by); ok {
		candles = append(slices.Clip(candles), open) // its tick closes the one before
	}
	return s, s.chooseFit(ctx, want, func(yield func(*tick.Tick) bool) {
		var t tick.Tick
		for _, c := range candles {
			t = tick.Tick{Time: c.Time, Form: tick.Bar, Open: c.Open, High: c.High, Low: c.Low, Price: c.Close, Size: c.Volume}
			if !yield(&t) {
				return
			}
		}
	})
}

// stretchSwings are those of the stretch at one strength, with their places among the candles.
type stretchSwings struct {
	points []series.Point
	turns  []turn
}

// swings returns the stretch's swings by their strength. They are those of the
// whole history, so that a replay has them too.
func (h *CandleHistory) swings() map[int]stretchSwings {
	all := map[int]stretchSwings{}
	var swings window.Swings
	var found []window.Found
	for i := range h.candles {
		found = swings.Push(&h.candles[i], found[:0])
		for _, f := range found {
			// Whoever reads the dates off a chart may be a candle out.
			if at, strength := i-int(f.Age), series.Strengths[f.Strength]; h.from-1 <= at && at <= h.to {
				own := all[strength]
				all[strength] = stretchSwings{append(own.points, f.Point), append(own.turns, turn{at, i})}
			}
		}
	}
	return all
}

// zigzags reports whether points go up and down in turn. After a gap or a steep
// run a low may lie above the high before it, which is no shape to look for.
func zigzags(points []series.Point) bool {
	for i := 2; i < len(points); i++ {
		if a, b, c := points[i-2].Price, points[i-1].Price, points[i].Price; !(a < b && b > c || a > b && b < c) {
			return false
		}
	}
	return true
}

// candlePrices makes up the prices of candles whose swings, at a strength, are a
// zigzag. Each price is held for that many candles, and one more tick closes the last.
func candlePrices(zigzag []float64, strength int) (prices []float64) {
	beforeLast := zigzag[len(zigzag)-2]
	for _, price := range slices.Concat(zigzag[1:2], zigzag, []float64{beforeLast}) {
		prices = append(prices, slices.Repeat([]float64{price}, strength)...)
	}
	return append(prices, beforeLast)
}
