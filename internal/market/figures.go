package market

import (
	"math"
	"math/rand/v2"
	"slices"

	"ctwatch/internal/matchers"
)

// A figure is a shape that can be planted. It has either turns or levels.
type figure struct {
	rule string // of rules.yaml
	// turns are the heights of a shape for a rule on pivots, between those of a
	// leg in and a leg out.
	turns []float64
	// levels are the prices to visit, one to a trade, in units of about 0.1% from
	// the price at the start. The first leads in, so that chance cannot complete
	// the rule's pattern a point early.
	levels []int
	kind   matchers.Kind // of levels
}

var (
	headAndShoulders = figure{rule: "head-and-shoulders", turns: []float64{3, 0, 6.5, 3, 10, 3, 6.5, 0}}
	inverse          = figure{rule: "inverse-h-and-s", turns: []float64{7, 10, 3.5, 7, 0, 7, 3.5, 10}}
	tripleBottom     = figure{rule: "triple-bottom", turns: []float64{7, 10, 0, 5, 0, 5, 0, 8}}
	triangle         = figure{rule: "triangle", turns: []float64{5, 10, 0, 8.5, 1.5, 7, 3, 6.5}}
	bullFlag         = figure{rule: "bull-flag", turns: []float64{2.5, 0, 10, 6.3, 9.3, 5.5, 8.5, 4.7, 10}}
)

// figures are planted in turn.
var figures = []figure{
	headAndShoulders,
	{rule: "v-reversal", kind: matchers.Swap, levels: []int{-2, 2, 0, -4, -2, -6, -8, -10, -9, -7, -5, -3, -1, 1}},
	triangle,
	inverse,
	{rule: "blow-off-top", kind: matchers.Insertion, levels: []int{2, -1, 1, 0, 3, 2, 6, 4, 10, 7, 8, 4, 5, -2}},
	bullFlag,
	tripleBottom,
	{rule: "v-reversal", kind: matchers.Exact, levels: []int{-2, 2, 0, -2, -4, -6, -8, -10, -9, -7, -5, -3, -1, 1}},
	headAndShoulders,
	{rule: "blow-off-top", kind: matchers.Deletion, levels: []int{2, -1, 1, 0, 3, 2, 6, 10, 8, 4, 5, -2}},
	triangle,
	inverse,
	{rule: "v-reversal", kind: matchers.Mismatch, levels: []int{-2, 2, 0, -2, -4, -6, -8, -10, -9, -7, -5, -8, -1, 1}},
}

// trace returns the prices of the figure, in steps of the grid, from the price
// start. No two tracings look the same.
func (f *figure) trace(start int, random *rand.Rand) (path []int) {
	if f.turns != nil {
		return f.traceTurns(start, random)
	}
	unit := float64(start) / 1000 * (1 + 0.4*random.Float64())
	for _, level := range f.levels {
		// A third of a unit either way cannot bring two levels together.
		path = append(path, start+int(math.Round(unit*(float64(level)+(random.Float64()-0.5)/1.5))))
	}
	return path
}

// traceTurns draws a size and a pace. Each turn is then a little off, and each
// leg has a length of its own and is a Brownian bridge.
func (f *figure) traceTurns(start int, random *rand.Rand) (path []int) {
	const (
		lowest, highest   = 0.007, 0.035 // the height, as a share of the price
		quickest, slowest = 10, 60       // the moves of a leg
		legsVary          = 1.5
		turnNoise         = 0.03 // of the height
		legNoise          = 0.16 // of the height, over a leg
	)
	between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	height, pace := float64(start)*between(lowest, highest), between(quickest, slowest)
	unit, from := height/(slices.Max(f.turns)-slices.Min(f.turns)), float64(start)
	for _, turn := range f.turns[1:] {
		to := float64(start) + unit*(turn-f.turns[0]) + turnNoise*height*random.NormFloat64()
		moves := math.Round(pace * between(1/legsVary, legsVary))
		for left := moves; left > 0; left-- {
			from += (to-from)/left + legNoise*height*math.Sqrt((left-1)/left/moves)*random.NormFloat64()
			path = append(path, int(math.Round(from)))
		}
	}
	return path
}
