package where

// The facts that say where a match's points lie in time, and the lines around them.

import (
	"math"
	"slices"

	"ctwatch/internal/series"
)

func (m *Match) appendSeconds(dst []float64) []float64 {
	for _, point := range m.Points {
		dst = append(dst, m.since(point.Time))
	}
	return dst
}

// appendAxis appends how far each point lies from the first: in candles, or on
// other samplings in seconds.
func (m *Match) appendAxis(dst []float64) []float64 {
	if m.Swings == nil {
		return m.appendSeconds(dst)
	}
	dst = append(dst, 0)
	for _, swing := range m.Swings[1:] {
		dst = append(dst, dst[len(dst)-1]+float64(swing.Gap))
	}
	return dst
}

// now is the place of the match's tick or candle on that axis.
func (m *Match) now() float64 {
	if m.Swings == nil {
		return m.since(m.Time)
	}
	return float64(series.Width(m.Swings) + m.Age)
}

// loadCandles gives NaN for what a match lacks, as one on typed prices does.
func (f *facts) loadCandles(m *Match, wanted reads) {
	f.Tolerance = m.Tolerance
	if nan := math.NaN(); wanted&readsCandle != 0 {
		f.Open, f.CandleHigh, f.CandleLow, f.Close, f.CandleVolume = nan, nan, nan, nan, nan
		if c := m.Candle; c != nil {
			f.Open, f.CandleHigh, f.CandleLow, f.Close, f.CandleVolume = c.Open, c.High, c.Low, c.Close, Round(c.Volume)
		}
	}
	if wanted&readsSwings == 0 {
		return
	}
	if f.Strength = math.NaN(); m.Swings != nil && m.Scale != nil {
		f.Strength = m.Scale.Amount
	}
	perPoint := [...]*[]float64{&f.N, &f.Leg, &f.Stood, &f.Wick}
	f.N, f.Leg, f.Stood, f.Wick = m.appendAxis(f.N[:0]), f.Leg[:0], f.Stood[:0], f.Wick[:0]
	for i, swing := range m.Swings {
		f.Leg, f.Stood, f.Wick = append(f.Leg, f.N[i]-f.N[max(i-1, 0)]), append(f.Stood, float64(swing.Stood)), append(f.Wick, float64(swing.Wick))
	}
	for _, list := range perPoint {
		if m.Swings == nil {
			*list = slices.Repeat([]float64{math.NaN()}, len(m.Points))
		}
		*list = m.lineUp(*list, 0)
	}
}

// loadLines loads the axis and, if they are wanted, the lines around the match.
// Edges has resistance and then support, each as the price and place of two points.
func (f *facts) loadLines(m *Match, wanted reads) {
	f.X = m.appendAxis(f.X[:0])
	if wanted&(readsEdges|readsShortfall) != 0 {
		f.Edges = f.appendEdge(f.appendEdge(f.Edges[:0], m.Points, 1), m.Points, -1)
	}
	if wanted&readsShortfall != 0 {
		f.Shortfall = f.Shortfall[:0]
		for i, point := range m.Points {
			e := f.Edges
			under, over := line(e[0], e[1], e[2], e[3], f.X[i])-point.Price, point.Price-line(e[4], e[5], e[6], e[7], f.X[i])
			short := min(under, over) // in a steep trend, a swing may lie between its neighbours
			if isPeak(m.Points, i, 1) {
				short = under
			} else if isPeak(m.Points, i, -1) {
				short = over
			}
			f.Shortfall = append(f.Shortfall, max(short, 0))
		}
		f.Shortfall = m.lineUp(f.Shortfall, 0)
	}
	f.X = m.lineUp(f.X, 0)
}

// isPeak reports whether a point stands above its neighbours, or with a sign of -1 below them.
func isPeak(points []series.Point, i int, sign float64) bool {
	y := sign * points[i].Price
	return (i == 0 || y > sign*points[i-1].Price) && (i+1 == len(points) || y >= sign*points[i+1].Price)
}

// appendEdge finds the line that a chartist lays on the peaks, or with a sign of
// -1 under the troughs: it rests on two, none crosses it, and it passes as near
// to all as such a line can. That is the edge of their convex hull above their
// mean place. With fewer than two it is NaN.
func (f *facts) appendEdge(dst []float64, points []series.Point, sign float64) []float64 {
	x, y := f.X, func(i int) float64 { return sign * points[i].Price }
	hull, sum, peaks := f.hull[:0], 0.0, 0.0
	for i := range points {
		if !isPeak(points, i, sign) {
			continue
		}
		for n := len(hull); n >= 2; n-- {
			a, b := hull[n-2], hull[n-1]
			if float64((y(b)-y(a))*(x[i]-x[a])) > float64((y(i)-y(a))*(x[b]-x[a])) {
				break
			}
			hull = hull[:n-1]
		}
		hull, sum, peaks = append(hull, i), sum+x[i], peaks+1
	}
	f.hull = hull
	for k := 1; k < len(hull); k++ {
		if a, b := hull[k-1], hull[k]; x[b]*peaks >= sum {
			return append(dst, points[a].Price, x[a], points[b].Price, x[b])
		}
	}
	return append(dst, math.NaN(), math.NaN(), math.NaN(), math.NaN())
}
