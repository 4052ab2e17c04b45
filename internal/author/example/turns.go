package example

import (
	"math"
	"slices"
	"strconv"

	"ctwatch/internal/series"
)

const (
	// FewestTurns is the least that make a shape. Fewer fit almost anything.
	FewestTurns = 5
	// shake is the share of a stroke's height by which it must come back to have turned.
	shake = 0.1
	// wholeLeg is the share of a leg that must be there for its end to count as a turn.
	wholeLeg = 0.6
	// A turn is a bowl if it takes up bowlWidth of a stroke and bowlDepth of its
	// height, and spends bowlBase of its width in its last quarter of depth. A V
	// spends a quarter there, a wave a third and a parabola half.
	bowlWidth, bowlDepth, bowlBase = 0.45, 0.4, 0.42
	// bounce is the share of a bowl's depth by which prices come back between its two turns.
	bounce = 0.2
)

// turn is a pivot, as places in a list of prices.
type turn struct{ at, known int }

// turnsOf returns the pivots that the engine finds in n prices, and the
// extreme after the last of them, which is not yet confirmed.
func turnsOf(by series.Sampling, n int, price func(i int) float64) (turns []turn, open int) {
	var sampler series.Sampler
	for i := range n {
		if pivot, outcome := sampler.Push(&by, series.Point{Time: int64(i), Price: price(i)}); outcome == series.Known {
			turns = append(turns, turn{int(pivot.Time), i})
		}
	}
	if sampler.Phase == series.Falling {
		return turns, int(sampler.Low.Time)
	}
	return turns, int(sampler.Open.Time)
}

// Stroke reduces the heights of a line drawn by hand, at even steps, to its
// turning points. It returns their places in the line, and their pattern; nothing if it is flat.
//
// A line need not begin or end at a turn. An end is left out where its leg is
// much shorter than the next and shorter than any other, as long as enough turns remain.
func Stroke(heights []float64) (places []int, pattern []float64) {
	if len(heights) == 0 {
		return nil, nil
	}
	by := series.Sampling{Method: series.Pivots, Amount: shake*slices.Max(heights) - shake*slices.Min(heights)}
	turns, open := turnsOf(by, len(heights), func(i int) float64 { return heights[i] })
	if len(turns) == 0 {
		return nil, nil
	}
	for _, t := range append(turns, turn{at: open}) {
		places, pattern = append(places, t.at), append(pattern, heights[t.at])
	}
	legs := make([]float64, len(pattern)-1)
	for i := range legs {
		legs[i] = math.Abs(pattern[i+1] - pattern[i])
	}
	last := len(legs) - 1
	partial := func(end, next int) bool {
		return len(pattern) > FewestTurns && legs[end] < min(wholeLeg*legs[next], 0.8*slices.Min(legs[1:last]))
	}
	if partial(last, last-1) {
		places, pattern = places[:last+1], pattern[:last+1]
	}
	if partial(0, 1) {
		places, pattern = places[1:], pattern[1:]
	}
	places, pattern = widenBowl(heights, places, pattern)
	pattern = patternOf(pattern)
	for i, height := range pattern {
		pattern[i] = math.Round(height) // a hand is no steadier
	}
	return places, pattern
}

// widenBowl keeps a cup or a dome from becoming a V. Turning points know nothing
// of roundness, but prices that linger at a base turn there more than once. So
// the turn of a bowl becomes two, at the ends of its base, with a bounce between.
// A line with two such turns is only a wave in a round hand, and stays as it is.
func widenBowl(heights []float64, places []int, pattern []float64) ([]int, []float64) {
	bowls, widened, turns := 0, places, pattern
	for i := 1; i < len(pattern)-1; i++ {
		depth := pattern[i-1] - pattern[i] // to the nearer rim; negative for a dome
		if other := pattern[i+1] - pattern[i]; math.Abs(other) < math.Abs(depth) {
			depth = other
		}
		// within returns the stretch around the turn that stays within a share of its depth.
		within := func(share float64) (from, to int) {
			near := func(at int) bool { return (heights[at]-pattern[i])/depth <= share }
			for from = places[i]; from > places[i-1] && near(from-1); {
				from--
			}
			for to = places[i]; to < places[i+1] && near(to+1); {
				to++
			}
			return from, to
		}
		left, right := within(0.95) // short of the rims, along which a hand may run level
		from, to := within(0.25)
		if width := float64(right - left); math.Abs(depth) >= bowlDepth*(slices.Max(pattern)-slices.Min(pattern)) &&
			width >= bowlWidth*float64(len(heights)) && float64(to-from) >= max(bowlBase*width, 4) {
			inset := (to - from) / 5
			widened = slices.Concat(places[:i], []int{from + inset, (from + to) / 2, to - inset}, places[i+1:])
			turns = slices.Concat(pattern[:i+1], []float64{pattern[i] + bounce*depth}, pattern[i:])
			bowls++
		}
	}
	if bowls != 1 {
		return places, pattern
	}
	return widened, turns
}

// patternOf scales prices, which must not all be equal, from 0 to 100. It keeps
// as few decimals as leave their order, and so their trees, as it is.
func patternOf(prices []float64) []float64 {
	low, high := slices.Min(prices)/2, slices.Max(prices)/2 // halved, so that the height is finite
	pattern, order := make([]float64, len(prices)), ranks(prices)
	for decimals := range 10 {
		for i, price := range prices {
			pattern[i], _ = strconv.ParseFloat(strconv.FormatFloat(100*((price/2-low)/(high-low)), 'f', decimals, 64), 64)
		}
		if slices.Equal(ranks(pattern), order) {
			return pattern
		}
	}
	return prices
}
