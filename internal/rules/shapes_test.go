package rules_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// plainShapes are those that fire at their last point.
func plainShapes() []*rules.Shape {
	return slices.DeleteFunc(slices.Clone(rules.Shapes()), func(s *rules.Shape) bool { return s.Breakout != nil })
}

// plain is each of them as inequalities on its points, with no tree.
var plain = map[string]func(e []float64) bool{
	"head-and-shoulders": func(e []float64) bool {
		return zigzag(e) && e[2] > e[0] && e[2] > e[4] && nearMean(e[0], e[4]) && nearMean(e[1], e[3])
	},
	"double-top": func(e []float64) bool {
		return zigzag(e[1:]) && e[0] < e[2] && math.Abs(e[1]-e[3]) <= (min(e[1], e[3])-e[2])/5
	},
	"triple-top": func(e []float64) bool {
		lowest, highest := min(e[1], e[3], e[5]), max(e[1], e[3], e[5])
		return zigzag(e[1:]) && e[0] < e[2] && e[0] < e[4] && highest-lowest <= (lowest-max(e[2], e[4]))/3
	},
	"triangle":   func(e []float64) bool { return zigzag(e) && e[0] > e[2] && e[2] > e[4] && e[1] < e[3] },
	"broadening": func(e []float64) bool { return zigzag(e) && e[0] < e[2] && e[2] < e[4] && e[1] > e[3] },
	"v-top": func(e []float64) bool {
		top := slices.Index(e, slices.Max(e))
		for i := 1; i < len(e); i++ {
			if i <= top && e[i] <= e[i-1] || i > top && e[i] >= e[i-1] {
				return false
			}
		}
		rise, fall := e[top]-e[0], e[top]-e[8]
		return top >= 3 && top <= 5 && 3*min(rise, fall) >= 2*max(rise, fall)
	},
	"cup-and-handle": func(e []float64) bool {
		return zigzag(e) && math.Abs(e[0]-e[2]) <= (min(e[0], e[2])-e[1])/5 && e[3] >= (e[1]+e[2])/2
	},
	"bull-flag": func(e []float64) bool {
		return e[0] < e[1] && zigzag(e[1:]) && e[3] < e[1] && e[4] < e[2] && e[4] >= (e[0]+e[1])/2
	},
	"higher-highs": func(e []float64) bool {
		return e[0] < e[1] && zigzag(e[1:]) && e[0] < e[2] && e[2] < e[4] && e[1] < e[3] && e[3] < e[5]
	},
}

// mirrors names the shapes that are another upside down.
var mirrors = map[string]string{
	"inverse-head-and-shoulders": "head-and-shoulders", "double-bottom": "double-top", "triple-bottom": "triple-top",
	"v-bottom": "v-top", "bear-flag": "bull-flag", "lower-lows": "higher-highs",
}

// zigzag reports whether e starts at a peak and goes down and up in turn.
func zigzag(e []float64) bool {
	for i := 1; i < len(e); i++ {
		if i%2 == 1 && e[i] >= e[i-1] || i%2 == 0 && e[i] <= e[i-1] {
			return false
		}
	}
	return true
}

// nearMean reports whether a and b are within 1.5% of their mean.
func nearMean(a, b float64) bool {
	mean := (a + b) / 2
	return 1000*math.Abs(a-mean) <= 15*math.Abs(mean)
}

func inequalities(name string) func([]float64) bool {
	if mirrors[name] == "" {
		return plain[name]
	}
	var negated []float64
	return func(e []float64) bool {
		negated = negated[:0]
		for _, x := range e {
			negated = append(negated, -x)
		}
		return plain[mirrors[name]](negated)
	}
}

// orderings calls visit with every way to rank n points, ties included.
func orderings(n int, visit func(ranks []int)) {
	ranks := make([]int, n)
	var fill func(rank int, free uint)
	fill = func(rank int, free uint) {
		if free == 0 {
			visit(ranks)
		}
		for chosen := free; chosen != 0; chosen = (chosen - 1) & free {
			for i := range ranks {
				if chosen>>i&1 == 1 {
					ranks[i] = rank
				}
			}
			fill(rank+1, free&^chosen)
		}
	}
	fill(0, 1<<n-1)
}

// spacings turn ranks into prices, so that each ordering is tried inside, on
// and outside the tolerances, and across zero.
var spacings = [][]float64{
	{1000, 1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008},
	{10, 20, 30, 40, 50, 60, 70, 80, 90},
	{197, 203, 210, 211, 300, 301, 302, 303, 304},
	{100, 110, 112, 130, 131, 132, 150, 151, 152},
	{100, 101, 102, 120, 121, 122, 123, 124, 125},
	{100, 110, 111, 112, 113, 114, 115, 116, 117},
	{-12, -11, -10, 0, 1, 2, 3, 4, 5},
}

// firing returns a function that tells whether the production engine, given
// some prices as consecutive points, reports the shape at the last of them.
func firing(t *testing.T, shape string) func([]float64) bool {
	all, err := rules.Parse("r.yaml", []byte("rules: [{name: r, sample: ticks, repeat: every, shape: "+shape+"}]"))
	if err != nil {
		t.Fatal(err)
	}
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	e, next, at := engine.New(program, engine.DefaultLimits), tick.Tick{Symbol: []byte("S")}, tick.Position{Source: &tick.Source{}}
	return func(prices []float64) (fired bool) {
		for _, next.Price = range prices {
			alerts, err := e.Push(&next, &at)
			if err != nil || e.Stats().ConditionErrors > 0 {
				t.Fatalf("%v: error %v, %+v", prices, err, e.Stats())
			}
			fired = len(alerts) > 0
		}
		return fired
	}
}

// agree fails unless the shape fires on just those runs of prices that meet its
// inequalities, and on at least one.
func agree(t *testing.T, shape *rules.Shape, runs func(try func([]float64))) {
	fires, want, hits := firing(t, shape.Name), inequalities(shape.Name), 0
	runs(func(prices []float64) {
		got := fires(prices)
		if got != want(prices) {
			t.Fatalf("%s on %v: fires is %v", shape.Name, prices, got)
		}
		if got {
			hits++
		}
	})
	if hits == 0 {
		t.Errorf("%s never fired", shape.Name)
	}
}

func agreeOnAllOrderings(t *testing.T, shape *rules.Shape, spacings [][]float64) {
	prices, tried := make([]float64, len(shape.Patterns[0])), 0
	agree(t, shape, func(try func([]float64)) {
		orderings(len(prices), func(ranks []int) {
			tried++
			for _, spacing := range spacings {
				for i, rank := range ranks {
					prices[i] = spacing[rank]
				}
				try(prices)
			}
		})
	})
	if orderedBell := map[int]int{4: 75, 5: 541, 6: 4683, 9: 7087261}; tried != orderedBell[len(prices)] {
		t.Errorf("%d orderings of %d points", tried, len(prices))
	}
}

// longShape is the length from which all orderings are left to the integration tests.
const longShape = 7

func TestShapesOverAllOrderings(t *testing.T) {
	if got, want := len(plainShapes()), len(plain)+len(mirrors); got != want {
		t.Fatalf("%d shapes, and inequalities for %d", got, want)
	}
	for _, shape := range plainShapes() {
		if len(shape.Patterns[0]) < longShape {
			agreeOnAllOrderings(t, shape, spacings)
		}
	}
}

func TestLongShapesOverAllRunsOfUpFlatAndDown(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range plainShapes() {
		prices := make([]float64, len(shape.Patterns[0]))
		if len(prices) < longShape {
			continue
		}
		agree(t, shape, func(try func([]float64)) {
			for run := range 4 * int(math.Pow(3, float64(len(prices)-1))) {
				for i := 1; i < len(prices); i, run = i+1, run/3 {
					prices[i] = prices[i-1] + float64((run%3-1)*(1+random.IntN(3)))
				}
				try(prices)
			}
		})
	}
}

func TestShapesAreWellFormed(t *testing.T) {
	for _, shape := range plainShapes() {
		for _, pattern := range shape.Patterns {
			if len(pattern) != len(shape.Patterns[0]) || shape.Description == "" {
				t.Errorf("%s: patterns of different lengths, or no description", shape.Name)
			}
			if !inequalities(shape.Name)(pattern) {
				t.Errorf("%s: the picture %v is not an instance of the shape", shape.Name, pattern)
			}
		}
	}
}
