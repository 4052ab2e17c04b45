package chart

import (
	"math"
	"slices"

	"ctwatch/internal/fit"
	"ctwatch/internal/matchers"
)

// Difference returns where the eye sees the difference of a match. Several
// positions can explain it, and an alert's at is merely the lowest. This is the
// one that leaves the best fit. The dashboard's difference.js does the same.
func Difference(pattern, prices []float64, kind matchers.Kind, at int) int {
	if kind == matchers.Exact {
		return at
	}
	// A stored alert does not say which trees its rule compared, so keep all that hold.
	trees := slices.DeleteFunc([]matchers.Tree{matchers.Min, matchers.Max}, func(tree matchers.Tree) bool {
		return !explains(pattern, prices, kind, at, tree)
	})
	best, bestFit := at, fit.Of(pattern, LineUp(prices, kind, at))
	for i := at + 1; i < max(len(pattern), len(prices)) && len(trees) > 0; i++ {
		if slices.ContainsFunc(trees, func(tree matchers.Tree) bool { return !explains(pattern, prices, kind, i, tree) }) {
			break
		}
		const rounding = 1e-6
		if f := fit.Of(pattern, LineUp(prices, kind, i)); f > bestFit+rounding {
			best, bestFit = i, f
		}
	}
	return best
}

// LineUp returns a price for each of the pattern's points, with the difference
// undone: NaN stands for a point that is missing or does not fit.
func LineUp(prices []float64, kind matchers.Kind, at int) []float64 {
	lined := slices.Clone(prices)
	switch kind {
	case matchers.Swap:
		lined[at], lined[at+1] = lined[at+1], lined[at]
	case matchers.Mismatch:
		lined[at] = math.NaN()
	case matchers.Insertion:
		lined = slices.Delete(lined, at, at+1)
	case matchers.Deletion:
		lined = slices.Insert(lined, at, math.NaN())
	}
	return lined
}

// explains reports whether the points on each side of a position match.
func explains(pattern, prices []float64, kind matchers.Kind, at int, tree matchers.Tree) bool {
	same := func(a, b []float64) bool {
		if len(a) < matchers.MinPoints {
			return true
		}
		_, ok := matchers.Compare(matchers.Pattern{Values: a, Tree: tree}, b, matchers.Exact)
		return ok
	}
	switch kind {
	case matchers.Swap:
		return at+1 < len(prices) && same(pattern, LineUp(prices, kind, at))
	case matchers.Insertion:
		return same(pattern[:at], prices[:at]) && same(pattern[at:], prices[at+1:])
	case matchers.Deletion:
		return same(pattern[:at], prices[:at]) && same(pattern[at+1:], prices[at:])
	default:
		return same(pattern[:at], prices[:at]) && same(pattern[at+1:], prices[at+1:])
	}
}
