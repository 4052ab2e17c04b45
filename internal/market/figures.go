package market

import (
	"math"
	"math/rand/v2"
	"slices"

	"ctwatch/internal/matchers"
)

// A figure is a shape that can be planted.
type figure struct {
	rule string // of rules.yaml
	kind matchers.Kind
	// levels are the prices to visit, in units of about 0.1% from the price at
	// the start. The first leads in, so that chance cannot complete the rule's
	// pattern a point early.
	levels []int
	// swings is set for a rule on pivots: the price takes several trades from one
	// level to the next.
	swings bool
}

// figures are planted in turn.
var figures = []figure{
	{rule: "v-reversal", kind: matchers.Exact, levels: []int{-2, 2, 0, -2, -4, -6, -8, -10, -9, -7, -5, -3, -1, 1}},
	{rule: "w-bottom", kind: matchers.Swap, levels: []int{-3, 2, -4, -1, -8, -6, -3, -2, -5, -9, -7, 0, 1, 3}},
	{rule: "head-and-shoulders", levels: []int{-8, 8, 0, 16, 0, 8, -3}, swings: true},
	{rule: "blow-off-top", kind: matchers.Insertion, levels: []int{2, -1, 1, 0, 3, 2, 6, 4, 10, 7, 8, 4, 5, -2}},
	{rule: "v-reversal", kind: matchers.Mismatch, levels: []int{-2, 2, 0, -2, -4, -6, -8, -10, -9, -7, -5, -12, -1, 1}},
	{rule: "double-bottom", levels: []int{8, -12, 2, -12, 4}, swings: true},
	{rule: "blow-off-top", kind: matchers.Deletion, levels: []int{2, -1, 1, 0, 3, 2, 6, 10, 8, 4, 5, -2}},
	{rule: "v-reversal", kind: matchers.Swap, levels: []int{-2, 2, 0, -4, -2, -6, -8, -10, -9, -7, -5, -3, -1, 1}},
	{rule: "triangle", levels: []int{-9, 14, -12, 9, -7, 4, -4}, swings: true},
	{rule: "blow-off-top", kind: matchers.Exact, levels: []int{2, -1, 1, 0, 3, 2, 6, 10, 7, 8, 4, 5, -2}},
	{rule: "w-bottom", kind: matchers.Mismatch, levels: []int{-3, 2, -1, -4, -8, -6, -3, -2, -5, -9, -7, 0, -11, 3}},
	{rule: "inverse-h-and-s", levels: []int{8, -8, 0, -16, 0, -8, 3}, swings: true},
	{rule: "w-bottom", kind: matchers.Exact, levels: []int{-3, 2, -1, -4, -8, -6, -3, -2, -5, -9, -7, 0, 1, 3}},
}

// trace returns the prices of the figure, in steps of the grid, from the price
// start. No two tracings look the same, but all keep the order of the levels.
func (f *figure) trace(start int, random *rand.Rand) (path []int) {
	unit := float64(start) / 1000 * (1 + 0.4*random.Float64())
	price := start
	for _, level := range f.levels {
		// A third of a unit either way cannot bring two levels together.
		next := start + int(math.Round(unit*(float64(level)+(random.Float64()-0.5)/1.5)))
		if f.swings {
			path = append(path, between(price, next, random)...)
		}
		path, price = append(path, next), next
	}
	return path
}

// between returns a few prices on the way from one price to another.
func between(from, to int, random *rand.Rand) []int {
	way := make([]int, 2+random.IntN(3))
	for i := range way {
		way[i] = min(from, to) + random.IntN(max(from-to, to-from)+1)
	}
	slices.Sort(way)
	if to < from {
		slices.Reverse(way)
	}
	return way
}
