package fit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestOf(t *testing.T) {
	for _, c := range []struct {
		pattern, prices []float64
		want            float64
	}{
		{[]float64{1, 2, 3}, []float64{10, 20, 30}, 1},
		{[]float64{1, 2, 3}, []float64{-1, -2, -3}, -1},
		{[]float64{1, 2, 3}, []float64{1, 3, 2}, 0.5},
		{[]float64{0, 6, 3, 10}, []float64{1, 2, 3, 4}, 0.815937145}, // 13.5 / sqrt(54.75 * 5)
		{[]float64{1, 9, 2, 3}, []float64{1, math.NaN(), 3, 2}, 0.5},
		{[]float64{1, 2, 3}, []float64{0.1, 0.1, 0.1}, 0},
		{[]float64{1, 5, 1}, []float64{1, math.NaN(), 2}, 0},
		{[]float64{1, 2, 3}, []float64{1e15 + 1, 1e15 + 3, 1e15 + 2}, 0.5},
		{[]float64{1e-300, 2e-300, 3e-300}, []float64{-math.MaxFloat64, math.MaxFloat64, 0}, 0.5},
	} {
		if got := Of(c.pattern, c.prices); math.Abs(got-c.want) > 2e-9 || got != math.Round(got*1e9)/1e9 {
			t.Errorf("%v to %v: %v, want %v", c.prices, c.pattern, got, c.want)
		}
	}
	if got := Of([]float64{1, 2, 3}, []float64{1, 0, 1 - 1e-13}); math.Signbit(got) {
		t.Errorf("a fit of nearly nothing is %v", got)
	}
}

func walk(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := 1; i < n; i++ {
		values[i] = values[i-1] + r.NormFloat64()
	}
	return values
}

func TestTheIndexMissesNothing(t *testing.T) {
	r, found, proposed := rand.New(rand.NewPCG(1, 1)), 0, 0
	for round := range 60 {
		prices, wanted := walk(r, 2+r.IntN(MaxPoints)), []Wanted{{[]float64{4, 4}, 0.5}}
		for range 1 + r.IntN(600) {
			pattern := slices.Clone(prices[len(prices)-min(len(prices), []int{2, 5, 12, MaxPoints}[r.IntN(4)]):])
			for i, noise := range walk(r, len(pattern)) {
				pattern[i] += noise * float64(round%4)
			}
			wanted = append(wanted, Wanted{pattern, 0.95})
		}
		for i := range prices {
			prices[i] = (prices[i] + 1e6) * []float64{1, 1e-250, 1e250}[round%3]
		}
		fitOf := func(w Wanted) float64 { return Of(w.Pattern, prices[len(prices)-len(w.Pattern):]) }
		for i := 1; i < len(wanted); i += 2 { // exactly on the limit
			wanted[i].Least = max(fitOf(wanted[i]), 0.9)
		}
		got := NewIndex(wanted).Find(prices, nil)
		proposed += len(got)
		for id, w := range wanted {
			fit, among := fitOf(w), slices.Contains(got, int32(id))
			if fit >= w.Least && !among || among && fit < w.Least-2*slack {
				t.Fatalf("round %d: a fit of %v for %v was proposed: %v", round, fit, w.Least, among)
			}
			if fit >= w.Least {
				found++
			}
		}
	}
	if found < 1000 {
		t.Errorf("%d proposed, and only %d fit", proposed, found)
	}
}

// FuzzKernel uses small whole numbers, on which both kernels are exact.
func FuzzKernel(f *testing.F) {
	for seed := range uint64(20) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 2))
		unit := make([]float32, 1+r.IntN(MaxPoints))
		blocks := make([][lanes]float32, (1+r.IntN(batch))*(len(unit)+1))
		for i := range len(blocks) * lanes {
			blocks[i/lanes][i%lanes], unit[i%len(unit)] = float32(r.IntN(5)-2), float32(r.IntN(3)-1)
		}
		if got, want := passing(blocks, unit), passingPortable(blocks, unit); got != want {
			t.Errorf("got %b, want %b", got, want)
		}
	})
}

func BenchmarkKernel(b *testing.B) {
	blocks, unit := make([][lanes]float32, batch*11), make([]float32, 10)
	for i, kernel := range []func([][lanes]float32, []float32) uint64{passing, passingPortable} {
		b.Run(fmt.Sprint("portable=", i == 1), func(b *testing.B) {
			for b.Loop() {
				kernel(blocks, unit)
			}
		})
	}
}
