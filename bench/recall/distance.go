package main

// Z-normalised Euclidean distance, as in STUMPY. Between n points it is
// √(2n(1−r)), where r is their correlation, so r is the score: it compares
// across lengths.
//
// A drawn shape is straight between its turns, so its second differences are
// zero but for a few. Summing by parts twice turns its product with a window
// into one term for each of those, however long the window is. That is exact,
// and cheaper than either the FFT or abandoning a sum early.

import "math"

// term is a second difference of a drawn shape that is not zero.
type term struct {
	at     int
	weight float64
}

// termsOf scales the weights so that they give a covariance.
func termsOf(line []float64) (terms []term) {
	padded := append(append([]float64{0, 0}, line...), 0, 0)
	for i := range len(line) + 2 {
		if bend := padded[i] - 2*padded[i+1] + padded[i+2]; math.Abs(bend) > 1e-9 {
			terms = append(terms, term{i, bend / float64(len(line))})
		}
	}
	return terms
}

// distanceSearch holds some shapes, drawn at every length. They share the
// windows' statistics.
type distanceSearch [len(lengths)][][]term

func newDistanceSearch(shapes ...[]float64) *distanceSearch {
	var d distanceSearch
	for i, n := range lengths {
		for _, shape := range shapes {
			d[i] = append(d[i], termsOf(draw(shape, n)))
		}
	}
	return &d
}

// find tries the windows of n ticks that start stride(n) apart.
func (d *distanceSearch) find(prices []float64, least float64, stride func(n int) int) (found []match) {
	var deviations, covariances []float64
	for b := range blocks(prices) {
		for i, n := range lengths {
			first, last := b.starts(n)
			step := stride(n)
			deviations, covariances = deviations[:0], covariances[:0]
			for start := first; start <= last; start += step {
				deviations, covariances = append(deviations, math.Sqrt(b.variance(start, n))), append(covariances, 0)
			}
			for _, terms := range d[i] {
				covary(covariances, terms, b.twice[first:], step)
				for k, deviation := range deviations {
					if covariances[k] >= least*deviation && deviation > 0 {
						found = append(found, match{b.window(first+k*step, n), covariances[k] / deviation})
					}
				}
			}
		}
	}
	return found
}

// covary works out a shape's covariance with each window. It takes four windows
// at a time, whose sums do not wait for each other.
func covary(out []float64, terms []term, twice []float64, step int) {
	k := 0
	for ; k+4 <= len(out); k += 4 {
		var a, b, c, d float64
		for _, t := range terms {
			at := k*step + t.at
			a, b = a+t.weight*twice[at], b+t.weight*twice[at+step]
			c, d = c+t.weight*twice[at+2*step], d+t.weight*twice[at+3*step]
		}
		out[k], out[k+1], out[k+2], out[k+3] = a, b, c, d
	}
	for ; k < len(out); k++ {
		out[k] = 0
		for _, t := range terms {
			out[k] += t.weight * twice[k*step+t.at]
		}
	}
}

func everyTick(int) int { return 1 }

// inSteps moves a window on by a 64th of its length, which hardly changes it.
func inSteps(n int) int { return n / 64 }

func byDistance(stride func(n int) int) search {
	return func(shape, prices []float64, least float64) ([]match, error) {
		return newDistanceSearch(shape).find(prices, least, stride), nil
	}
}
