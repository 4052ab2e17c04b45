package market

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A figure is a shape that can be planted.
type figure struct {
	rule string // of rules.yaml
	// turns are its highs and lows, from the start of the move that leads in to
	// the end of the one that breaks out. Only their proportions count.
	turns []turn
}

// A turn has a height, and takes so long to reach from the one before.
type turn struct{ height, takes float64 }

var (
	headAndShoulders = figure{"head-and-shoulders", []turn{{0, 0}, {8.2, 16}, {4.5, 6}, {10, 8}, {4.6, 8}, {8.2, 6}, {2, 9}}}
	doubleBottom     = figure{"double-bottom", []turn{{10, 0}, {0, 18}, {5.5, 9}, {0.1, 9}, {8, 11}}}
	triangle         = figure{"ascending-triangle", []turn{{0, 0}, {8, 10}, {2, 6}, {8, 6}, {3.2, 5}, {8, 5}, {4.2, 4}, {8, 4}, {5.1, 4}, {11, 7}}}
	tripleTop        = figure{"triple-top", []turn{{0, 0}, {10, 20}, {5.5, 6}, {10, 6}, {5.7, 6}, {9.9, 6}, {3, 9}}}
	threeDrives      = figure{"three-drives", []turn{{2, 0}, {0, 4}, {5, 7}, {2.5, 5}, {7.5, 7}, {5, 5}, {10, 7}, {3, 11}}}
)

// figures are planted in turn.
var figures = []figure{
	headAndShoulders, doubleBottom, triangle, headAndShoulders.mirrored("inverse-h-and-s"),
	threeDrives, headAndShoulders, doubleBottom.mirrored("double-top"), tripleTop,
}

// mirrored returns the figure upside down, for another rule.
func (f figure) mirrored(rule string) figure {
	turns := slices.Clone(f.turns)
	for i := range turns {
		turns[i].height = -turns[i].height
	}
	return figure{rule, turns}
}

const (
	fewestMoves, mostMoves = 400, 640 // of a figure: some 60 to 100 of the demo's candles
	// Real prices range over about steepness * sqrt(n) typical moves in n moves.
	// A steeper figure would be easier to find than any in a real market.
	steepness = 1.8
	legsVary  = 0.15  // the spread of a leg's length, as a share of it
	turnNoise = 0.008 // and of a turn's height, as a share of the figure's
)

// trace returns the prices of the figure, in steps of the grid, from the price
// start, and how many of them are its last leg. No two tracings look the same:
// each has a length of its own, and each leg is a walk as rough as the market's,
// which is tied to the turns at its ends and reflected back between them.
func (f *figure) trace(start int, random *rand.Rand) (path []int, lastLeg int) {
	var low, high, takes float64
	for _, t := range f.turns {
		height := t.height - f.turns[0].height
		low, high, takes = min(low, height), max(high, height), takes+t.takes
	}
	moves := fewestMoves + (mostMoves-fewestMoves)*random.Float64()
	height := steepness * typicalMove * math.Sqrt(moves)
	price := float64(start)
	for _, t := range f.turns[1:] {
		to := float64(start) + height*((t.height-f.turns[0].height)/(high-low)+turnNoise*random.NormFloat64())
		floor, ceiling := min(price, to), max(price, to)
		lastLeg = int(math.Ceil(moves * t.takes / takes * math.Exp(legsVary*random.NormFloat64())))
		for left := float64(lastLeg); left > 0; left-- {
			price += (to-price)/left + typicalMove*math.Sqrt((left-1)/left)*random.NormFloat64()
			price = max(min(price, 2*ceiling-price), 2*floor-price)
			path = append(path, int(math.Round(price)))
		}
	}
	return path, lastLeg
}
