package main

// Z-normalised dynamic time warping, with the usual savings. A window is
// reduced to the means of 64 equal parts. Lower bounds, from its two ends and
// then from the shape's envelope, turn most windows away, and the warping is
// abandoned once its cost so far and the bound on the rest pass the limit.

import (
	"math"
	"slices"
)

const (
	parts = 64
	band  = parts / 8 // how far a point may be moved
)

// warper compares windows with one shape.
type warper struct {
	line, upper, lower [parts]float64
}

func newWarper(shape []float64) *warper {
	w := &warper{line: [parts]float64(draw(shape, parts))}
	for i := range parts {
		reach := w.line[max(0, i-band):min(parts, i+band+1)]
		w.lower[i], w.upper[i] = slices.Min(reach), slices.Max(reach)
	}
	return w
}

// cost is the least sum of squared differences along a warping path, or
// infinity if that is over the limit.
func (w *warper) cost(window *[parts]float64, limit float64) float64 {
	infinity := math.Inf(1)
	var rest [parts + 1]float64 // a lower bound on the cost of the points from each on
	rest[parts-1] = square(window[parts-1] - w.line[parts-1])
	head := square(window[0] - w.line[0])
	for i := parts - 2; i > 0; i-- {
		rest[i] = rest[i+1]
		if v := window[i]; v > w.upper[i] {
			rest[i] += square(v - w.upper[i])
		} else if v < w.lower[i] {
			rest[i] += square(v - w.lower[i])
		}
		if head+rest[i] > limit {
			return infinity
		}
	}
	// Costs are never negative, so their bits order as they do, and the minimum
	// of integers needs no branch. Entry j+1 ends at the shape's point j.
	var row [parts + 1]uint64
	never := math.Float64bits(infinity)
	for j := 1; j <= parts; j++ {
		row[j] = never
	}
	for i, v := range window {
		from, to := max(0, i-band), min(parts, i+band+1)
		diagonal, left, best := row[from], never, never
		row[from] = never
		for j := from; j < to; j++ {
			above := row[j+1]
			left = math.Float64bits(square(v-w.line[j]) + math.Float64frombits(min(diagonal, above, left)))
			row[j+1], diagonal, best = left, above, min(best, left)
		}
		if math.Float64frombits(best)+rest[i+1] > limit {
			return infinity
		}
	}
	if cost := math.Float64frombits(row[parts]); cost <= limit {
		return cost
	}
	return infinity
}

func square(x float64) float64 { return x * x }

// byWarping scores a window as the correlation that would have its distance.
func byWarping(shape, prices []float64, least float64) (found []match, _ error) {
	w, limit := newWarper(shape), 2*parts*(1-least)
	var window [parts]float64
	for b := range blocks(prices) {
		for _, n := range lengths {
			var edges [parts + 1]int
			var shares [parts]float64
			for i := range parts {
				edges[i+1] = (i + 1) * n / parts
				shares[i] = 1 / float64(edges[i+1]-edges[i])
			}
			first, last := b.starts(n)
			for start := first; start <= last; start += inSteps(n) {
				sums := b.sums[start:]
				mean, scale := (sums[n]-sums[0])/float64(n), 1/math.Sqrt(b.variance(start, n))
				part := func(i int) float64 { return ((sums[edges[i+1]]-sums[edges[i]])*shares[i] - mean) * scale }
				if square(part(0)-w.line[0])+square(part(parts-1)-w.line[parts-1]) > limit {
					continue
				}
				for i := range window {
					window[i] = part(i)
				}
				if cost := w.cost(&window, limit); cost <= limit {
					found = append(found, match{b.window(start, n), 1 - cost/(2*parts)})
				}
			}
		}
	}
	return found, nil
}
