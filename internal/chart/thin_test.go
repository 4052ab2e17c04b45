package chart

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ctwatch/internal/series"
)

func TestThinnerKeepsEachColumnsEndsAndExtremes(t *testing.T) {
	random, thinner := rand.New(rand.NewPCG(1, 2)), NewThinner(0, 999, 10)
	var all []series.Point
	for time := int64(-50); time < 1050; time += random.Int64N(3) {
		all = append(all, series.Point{Time: time, Price: random.Float64()})
		thinner.Add(all[len(all)-1])
	}
	wanted := map[series.Point]bool{}
	for column := range int64(10) {
		in := slices.DeleteFunc(slices.Clone(all), func(p series.Point) bool { return p.Time < 100*column || p.Time >= 100*column+100 })
		wanted[in[0]], wanted[in[len(in)-1]] = true, true
		slices.SortFunc(in, func(a, b series.Point) int { return int(math.Copysign(1, a.Price-b.Price)) })
		wanted[in[0]], wanted[in[len(in)-1]] = true, true
	}
	if got, want := thinner.Points(), slices.DeleteFunc(all, func(p series.Point) bool { return !wanted[p] }); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestThinnerTakesAnyPeriod(t *testing.T) {
	for _, period := range [][2]int64{{math.MinInt64, math.MaxInt64}, {5, 5}} {
		thinner, ends := NewThinner(period[0], period[1], 3), []series.Point{{Time: period[0], Price: 1}, {Time: period[1], Price: 2}}
		thinner.Add(ends[0])
		thinner.Add(ends[1])
		if got := thinner.Points(); !slices.Equal(got, ends) {
			t.Errorf("got %v, want %v", got, ends)
		}
	}
}
