package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"ctwatch/bench/workload"
)

// A plant lasts from shortest to longest ticks.
const (
	shortest = 200
	longest  = 3200
	// realSteepness is about that of stretches of real prices. Steeper plants would
	// flatter every method.
	realSteepness = 1.8
	// gap is the ticks of bare walk on either side of a plant.
	gap = 1000
)

// span is the ticks from one to another, both included.
type span struct{ from, to int }

// overlap is the share of their joint span that both cover.
func (s span) overlap(o span) float64 {
	return float64(max(0, min(s.to, o.to)-max(s.from, o.from)+1)) / float64(max(s.to, o.to)-min(s.from, o.from)+1)
}

// distortion is how far plants stray from their shape.
type distortion struct {
	pace      float64 // a leg's length is multiplied or divided by up to this
	height    float64 // the deviation of a turning point, as a share of the plant's height
	steepness float64 // times the root of a plant's ticks, it gives that height
}

// chartShapes are what a trader might draw, one of each size from 5 to 11 turning points.
var chartShapes = [][]float64{
	{10, 0, 6, 0, 10},                  // double bottom
	{0, 6, 3, 10, 3, 6},                // head and shoulders, up to the second shoulder
	{10, 4, 7, 0, 7, 4, 10},            // inverse head and shoulders
	{0, 10, 3, 10, 5, 10, 7, 14},       // ascending triangle, and its breakout
	{0, 4, 2, 8, 6, 10, 6, 8, 4},       // five waves up and three down
	{10, 0, 9, 1, 8, 2, 7, 3, 6, 4},    // symmetrical triangle
	{0, 5, 2, 7, 3, 10, 3, 7, 2, 5, 0}, // a head with two shoulders on each side
}

// randomShapes returns zigzags of the same sizes, made as the desk rules' are.
func randomShapes(random *rand.Rand) (shapes [][]float64) {
	for points := 5; points <= 11; points++ {
		shapes = append(shapes, workload.Zigzag(random, points))
	}
	return shapes
}

// walk is a Gaussian random walk with steps of 1, and the plants in it.
type walk struct {
	random *rand.Rand
	prices []float64
	plants []span
}

func bareWalk(random *rand.Rand, ticks int) *walk {
	w := &walk{random: random, prices: []float64{0}}
	w.wander(ticks - 1)
	return w
}

func plantedWalk(random *rand.Rand, shape []float64, d distortion, plants int) *walk {
	w := bareWalk(random, gap)
	for range plants {
		w.plant(shape, d)
		w.wander(gap)
	}
	return w
}

func (w *walk) wander(ticks int) {
	for range ticks {
		w.prices = append(w.prices, w.prices[len(w.prices)-1]+w.random.NormFloat64())
	}
}

// leg adds a Brownian bridge: a walk that is tilted to make exactly this move.
func (w *walk) leg(ticks, move float64) {
	start, n := len(w.prices)-1, max(1, int(math.Round(ticks)))
	w.wander(n)
	tilt := (move - (w.prices[start+n] - w.prices[start])) / float64(n)
	for i := 1; i <= n; i++ {
		w.prices[start+i] += tilt * float64(i)
	}
}

// plant adds the shape, with half a leg before and after so that its ends are turns.
func (w *walk) plant(shape []float64, d distortion) {
	ticks := w.logUniform(shortest, longest)
	height := d.steepness * math.Sqrt(ticks)
	scale := height / (slices.Max(shape) - slices.Min(shape))
	points := make([]float64, len(shape))
	for i, value := range shape {
		points[i] = value*scale + d.height*height*w.random.NormFloat64()
	}
	lengths, total := make([]float64, len(shape)-1), 0.0
	for i := range lengths {
		lengths[i] = w.logUniform(1/d.pace, d.pace)
		total += lengths[i]
	}
	last, halfLeg := len(shape)-1, ticks/float64(len(lengths))/2
	w.leg(halfLeg, scale*(shape[0]-shape[1])/2)
	from := len(w.prices) - 1
	for i, length := range lengths {
		w.leg(ticks*length/total, points[i+1]-points[i])
	}
	w.plants = append(w.plants, span{from, len(w.prices) - 1})
	w.leg(halfLeg, scale*(shape[last-1]-shape[last])/2)
}

func (w *walk) logUniform(low, high float64) float64 {
	return low * math.Pow(high/low, w.random.Float64())
}
