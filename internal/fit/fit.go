// Package fit measures how well a window's heights follow a pattern's numbers.
package fit

import "math"

// Of is Pearson's correlation of a pattern with the prices lined up with it,
// rounded to nine decimals, or 0 if either is flat. A NaN price stands for a
// deleted point, which is left out.
//
// The conversions forbid fused multiply-adds, so every processor agrees.
func Of(pattern, prices []float64) float64 {
	x, y := measure(pattern, prices), measure(prices, prices)
	if x.height == 0 || y.height == 0 {
		return 0
	}
	var xx, yy, xy float64
	for i, price := range prices {
		if !math.IsNaN(price) {
			dx, dy := x.deviation(pattern[i]), y.deviation(price)
			xx, yy, xy = xx+float64(dx*dx), yy+float64(dy*dy), xy+float64(dx*dy)
		}
	}
	return math.Round(xy/math.Sqrt(xx*yy)*1e9)/1e9 + 0 // and so never -0
}

// spread maps some values to a height of 1 around their mean, so that no square
// overflows and a high price level costs no digits. Its fields are halved: so
// the height of any finite values is finite.
type spread struct{ low, height, mean float64 }

func measure(values, prices []float64) (s spread) {
	low, high, n := math.Inf(1), math.Inf(-1), 0.0
	for i, value := range values {
		if !math.IsNaN(prices[i]) {
			low, high, n = min(low, value), max(high, value), n+1
		}
	}
	s.low, s.height = low/2, float64(high/2)-float64(low/2)
	var sum float64
	for i, value := range values {
		if !math.IsNaN(prices[i]) {
			sum += s.deviation(value)
		}
	}
	s.mean = sum / n
	return s
}

func (s *spread) deviation(value float64) float64 {
	return (float64(value/2)-s.low)/s.height - s.mean
}
