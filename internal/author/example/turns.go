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

// Stroke reduces the heights of a line drawn by hand to its turning points. It
// returns their places in the line, and their pattern; nothing if it is flat.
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
	pattern = patternOf(pattern)
	for i, height := range pattern {
		pattern[i] = math.Round(height) // a hand is no steadier
	}
	return places, pattern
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
