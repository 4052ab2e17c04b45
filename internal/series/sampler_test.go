package series

import (
	"slices"
	"testing"
	"time"
)

// known is a point and the index of the tick that made it known.
type known struct {
	by int
	Point
}

func prices(values ...float64) (ticks []Point) {
	for i, price := range values {
		ticks = append(ticks, Point{int64(i), price, 1})
	}
	return ticks
}

func TestSamplings(t *testing.T) {
	bars := Sampling{Method: Bars, Interval: 10}
	for name, c := range map[string]struct {
		by    Sampling
		ticks []Point
		want  []known
		late  int
	}{
		"ticks":   {Sampling{Method: Ticks}, prices(5, 5), []known{{0, Point{0, 5, 1}}, {1, Point{1, 5, 1}}}, 0},
		"changes": {Sampling{}, prices(0, 0, 0, -1, -1), []known{{0, Point{0, 0, 1}}, {3, Point{3, -1, 3}}}, 0},
		"bars skip empty intervals and late ticks": {
			bars, []Point{{11, 1, 1}, {19, 2, 1}, {12, 3, 1}, {9, 4, 1}, {50, 5, 1}, {49, 6, 1}, {60, 7, 1}},
			[]known{{4, Point{12, 3, 3}}, {6, Point{50, 5, 1}}}, 2,
		},
		"bars before the epoch": {bars, []Point{{-10, 1, 0}, {-1, 2, 0}, {0, 3, 0}}, []known{{2, Point{-1, 2, 0}}}, 0},
		"volume carries no excess over": {
			Sampling{Method: Volume, Amount: 10}, []Point{{0, 1, 4}, {1, 2, 15}, {2, 3, 9}, {3, 4, 1}},
			[]known{{1, Point{1, 2, 19}}, {3, Point{3, 4, 10}}}, 0,
		},
		"the first price can be a pivot, and the last is not": {
			Sampling{Method: Pivots, Amount: 2}, prices(10, 11, 12, 13, 13, 12, 11, 10, 11),
			[]known{{2, Point{0, 10, 1}}, {6, Point{3, 13, 3}}}, 0,
		},
		"pivots in percent of a negative price": {
			Sampling{Method: Pivots, Amount: 10, Percent: true}, prices(-100, -109, -110, -100, -99),
			[]known{{2, Point{0, -100, 1}}, {4, Point{2, -110, 2}}}, 0,
		},
		"a flat zero is no pivot":  {Sampling{Method: Pivots, Amount: 1, Percent: true}, prices(0, 0, 0), nil, 0},
		"a decimal move is enough": {Sampling{Method: Pivots, Amount: 0.1}, prices(0.3, 0.2), []known{{1, Point{0, 0.3, 1}}}, 0},
	} {
		var s Sampler
		var got []known
		late := 0
		for i, tick := range c.ticks {
			switch p, outcome := s.Push(&c.by, tick); outcome {
			case Known:
				got = append(got, known{i, p})
			case Late:
				late++
			}
		}
		if !slices.Equal(got, c.want) || late != c.late {
			t.Errorf("%s: got %v and %d late, want %v and %d", name, got, late, c.want, c.late)
		}
	}
}

func TestDecimalSizesAddUp(t *testing.T) {
	var s Sampler
	for i := 1; i <= 30; i++ {
		if _, outcome := s.Push(&Sampling{Method: Volume, Amount: 1}, Point{Volume: 0.1}); (outcome == Known) != (i%10 == 0) {
			t.Errorf("trade %d: outcome %d", i, outcome)
		}
	}
}

func TestString(t *testing.T) {
	for want, s := range map[string]Sampling{
		"changes": {}, "ticks": {Method: Ticks}, "{volume: 1000}": {Method: Volume, Amount: 1000},
		"{bars: 10s}": {Method: Bars, Interval: 10 * time.Second}, "{bars: 10m}": {Method: Bars, Interval: 10 * time.Minute},
		"{bars: 24h}": {Method: Bars, Interval: 24 * time.Hour}, "{pivots: 0.5%}": {Method: Pivots, Amount: 0.5, Percent: true},
	} {
		if s.String() != want {
			t.Errorf("got %s, want %s", s, want)
		}
	}
}
