package main

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/fit"
	"ctwatch/internal/tick"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func TestDistanceIsSTUMPYs(t *testing.T) {
	content, err := os.ReadFile("testdata/mass.json")
	if err != nil {
		t.Fatal(err)
	}
	var want struct{ Shape, Prices, Distances []float64 }
	if err := json.Unmarshal(content, &want); err != nil {
		t.Fatal(err)
	}
	got := newDistanceSearch(want.Shape).find(want.Prices, -1, everyTick)
	got = slices.DeleteFunc(got, func(m match) bool { return m.to-m.from+1 != shortest })
	if len(got) != len(want.Distances) {
		t.Fatalf("%d windows, want %d", len(got), len(want.Distances))
	}
	for _, m := range got {
		if distance := math.Sqrt(2 * shortest * (1 - m.score)); math.Abs(distance-want.Distances[m.from]) > 1e-7 {
			t.Errorf("at %d the distance is %v, want %v", m.from, distance, want.Distances[m.from])
		}
	}
}

func TestDistanceTriesEveryWindowOnceAcrossBlocks(t *testing.T) {
	shape, prices := chartShapes[6], bareWalk(seeded(), 2*blockTicks+100).prices
	got, windows := newDistanceSearch(shape).find(prices, -1, everyTick), 0
	for _, n := range lengths {
		windows += len(prices) - n + 1
	}
	if len(got) != windows {
		t.Errorf("%d windows, want %d", len(got), windows)
	}
	for i := 0; i < len(got); i += 997 {
		window := prices[got[i].from : got[i].to+1]
		if want := fit.Of(draw(shape, len(window)), window); math.Abs(got[i].score-want) > 1e-6 {
			t.Errorf("%v has a correlation of %v", got[i], want)
		}
	}
}

// plainWarping is DTW by its definition.
func plainWarping(a, b *[parts]float64) float64 {
	var cost [parts + 1][parts + 1]float64
	for i := range cost {
		for j := range cost {
			switch {
			case i == 0 && j == 0:
			case i == 0 || j == 0 || i-j > band || j-i > band:
				cost[i][j] = math.Inf(1)
			default:
				cost[i][j] = square(a[i-1]-b[j-1]) + min(cost[i-1][j-1], cost[i-1][j], cost[i][j-1])
			}
		}
	}
	return cost[parts][parts]
}

func TestTheBoundsOfWarpingLoseNoMatch(t *testing.T) {
	random := seeded()
	for i := range 500 {
		w, window := newWarper(chartShapes[i%len(chartShapes)]), [parts]float64(bareWalk(random, parts).prices)
		normalise(window[:])
		want := plainWarping(&window, &w.line)
		within, beyond := w.cost(&window, want*1.001), w.cost(&window, want*0.999)
		if math.Abs(within-want) > 1e-9 || !math.IsInf(beyond, 1) {
			t.Fatalf("a cost of %v gives %v under a higher limit and %v under a lower", want, within, beyond)
		}
	}
}

func TestPlantsHaveTheirShapeAndSize(t *testing.T) {
	shape := chartShapes[0]
	w := plantedWalk(seeded(), shape, distortion{pace: 1, steepness: realSteepness}, 50)
	for _, plant := range w.plants {
		ticks := plant.to - plant.from
		var turns []float64
		for i := range shape {
			turns = append(turns, w.prices[plant.from+i*ticks/(len(shape)-1)])
		}
		height := (slices.Max(turns) - slices.Min(turns)) / math.Sqrt(float64(ticks))
		if ticks < shortest || ticks > longest || fit.Of(shape, turns) != 1 || math.Abs(height-realSteepness) > 0.02 {
			t.Errorf("a plant of %d ticks turns at %v", ticks, turns)
		}
	}
}

func TestThresholdCountsOverlappingMatchesOnce(t *testing.T) {
	// Two overlapping matches in each thousand ticks; the later, the better.
	find := func(_, prices []float64, least float64) (found []match, _ error) {
		for from := 0; from < len(prices); from += 500 {
			if score := 0.9 + float64(from/1000)/1e4; score >= least {
				found = append(found, match{span{from - from%1000/2, from + 400}, score})
			}
		}
		return found, nil
	}
	prices := make([]float64, 1e6)
	least, err := threshold(find, nil, prices)
	if matches, _ := find(nil, prices, least); err != nil || len(matches) != 20 || len(distinct(matches)) != 10 {
		t.Errorf("a threshold of %v leaves %v, %v", least, matches, err)
	}
}

func TestEveryMethodFindsUndistortedPlants(t *testing.T) {
	shape := []float64{12, 3, 7, 0, 9, 5, 14}
	w := plantedWalk(seeded(), shape, distortion{pace: 1, steepness: 3}, 10) // so steep that noise hides none
	upsideDown := make([]float64, len(shape))
	for i, value := range shape {
		upsideDown[i] = -value
	}
	for _, m := range methods {
		right, err := m.find(shape, w.prices, 0.9)
		if lost := missed(w.plants, right); err != nil || len(lost) > 1 {
			t.Errorf("%s misses %v, %v", m.name, lost, err)
		}
		wrong, err := m.find(upsideDown, w.prices, 0.97)
		if lost := missed(w.plants, wrong); err != nil || len(lost) < len(w.plants) {
			t.Errorf("%s finds the shape upside down, %v", m.name, err)
		}
	}
}

// BenchmarkAgainstDistance gives both 1,000 desk patterns and ticks in memory.
// Distance has the easier input: one symbol, whose prices it gets all at once.
func BenchmarkAgainstDistance(b *testing.B) {
	const rules = 1000
	distance, prices := newDistanceSearch(workload.DeskPatterns(rules)...), make([]float64, 8*blockTicks)
	one := workload.NewDeskMarket(1, 1)
	for i := range prices {
		prices[i] = one.Next().Price
	}
	e, err := newEngine(workload.DeskYAML(rules))
	if err != nil {
		b.Fatal(err)
	}
	market, ticks := workload.NewDeskMarket(workload.Symbols, 1), make([]tick.Tick, 10_000)
	at := &tick.Position{Source: &tick.Source{}}
	push := func(millions int) (spent time.Duration) {
		for range millions * 1e6 / len(ticks) {
			for i := range ticks {
				ticks[i] = market.Next()
			}
			began := time.Now()
			for i := range ticks {
				if _, err := e.Push(&ticks[i], at); err != nil {
					b.Fatal(err)
				}
			}
			spent += time.Since(began)
		}
		return spent
	}
	push(4) // fills the windows
	for b.Loop() {
		b.ReportMetric(float64(push(4))/4e6, "engine-ns/tick")
		began := time.Now()
		distance.find(prices, 0.95, inSteps)
		b.ReportMetric(float64(time.Since(began))/float64(len(prices)), "distance-ns/tick")
	}
}
