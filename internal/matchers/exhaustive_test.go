package matchers_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"

	"ctwatch/internal/matchers"
	"ctwatch/internal/matchers/oracle"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

var algorithms = []matchers.Algorithm{matchers.Index, matchers.PD, matchers.SN, matchers.Automaton}

// runner feeds one text to one matcher.
type runner struct {
	matcher *matchers.Matcher
	window  window.Window
	cursor  matchers.Cursor
}

func newRunner(t testing.TB, patterns []matchers.Pattern, algorithm matchers.Algorithm) *runner {
	t.Helper()
	m, err := matchers.Compile(patterns, algorithm)
	if err != nil {
		t.Fatal(err)
	}
	return &runner{matcher: m, window: window.New(m.Needs())}
}

// push adds the prices and returns the matches at the last, sorted.
func (r *runner) push(prices ...float64) []matchers.Match {
	for _, price := range prices {
		r.window.Push(series.Point{Price: price})
	}
	found := r.matcher.Match(&r.window, &r.cursor, nil)
	slices.SortFunc(found, func(a, b matchers.Match) int {
		return cmp.Or(cmp.Compare(a.Pattern, b.Pattern), cmp.Compare(a.Kind, b.Kind))
	})
	return found
}

// only returns the matches in a text that has nothing but these prices.
func (r *runner) only(prices []float64) []matchers.Match {
	r.window, r.cursor = window.New(r.matcher.Needs()), matchers.Cursor{}
	return r.push(prices...)
}

func expected(patterns []matchers.Pattern, text []float64, kinds ...matchers.Kind) (want []matchers.Match) {
	for i, p := range patterns {
		for _, kind := range kinds {
			if kind == matchers.Exact || p.Errors.Has(kind) {
				if at, ok := oracle.Match(p, text, kind); ok {
					want = append(want, matchers.Match{int32(i), kind, uint16(at)})
				}
			}
		}
	}
	return want
}

func TestEveryPairOfTrees(t *testing.T) {
	// Pairs that match, by kind. An exact match is a mismatch too, and an edge
	// of the swap graph is two pairs.
	counts := map[int][matchers.NumKinds]int{
		3: {5, 2 * 6, 25, 54, 10},
		4: {14, 2 * 28, 154, 290, 54},
		5: {42, 2 * 120, 900, 1540, 290},
		6: {132, 2 * 495, 5060, 8108, 1540},
		7: {429, 2 * 2002, 27729, 42444, 8108},
	}
	for m, wantCounts := range counts {
		t.Run(fmt.Sprint(m), func(t *testing.T) {
			t.Parallel()
			var patterns []matchers.Pattern
			for _, values := range oracle.Trees(m) {
				patterns = append(patterns, matchers.Pattern{Values: values, Errors: matchers.AllErrors})
			}
			var runners []*runner
			for _, algorithm := range algorithms {
				runners = append(runners, newRunner(t, patterns, algorithm))
			}
			var got [matchers.NumKinds]int
			for n, kinds := range map[int][]matchers.Kind{m - 1: {matchers.Deletion}, m: {matchers.Exact, matchers.Swap, matchers.Mismatch}, m + 1: {matchers.Insertion}} {
				for _, text := range oracle.Trees(n) {
					want := expected(patterns, text, kinds...)
					for _, match := range want {
						got[match.Kind]++
					}
					for i, r := range runners {
						found := slices.DeleteFunc(r.only(text), func(m matchers.Match) bool { return !slices.Contains(kinds, m.Kind) })
						if !slices.Equal(found, want) {
							t.Fatalf("%v on %v:\n got %v\nwant %v", algorithms[i], text, found, want)
						}
					}
				}
			}
			if got != wantCounts {
				t.Errorf("pairs by kind: %v, want %v", got, wantCounts)
			}
		})
	}
}

// The oracle's swap test is a reformulation, so it is itself checked against
// the definition: swap two neighbours in every permutation.
func TestOracleSwapsAreThoseOfPermutations(t *testing.T) {
	const m = 6
	key := func(x, y []float64, at int) string { return fmt.Sprint(oracle.Parents(x), oracle.Parents(y), at) }
	swaps := map[string]bool{}
	var permute func(x []float64)
	permute = func(x []float64) {
		for i := range len(x) + 1 {
			switch {
			case len(x) < m:
				permute(slices.Insert(slices.Clone(x), i, float64(len(x))))
			case i < m-1:
				y := slices.Clone(x)
				y[i], y[i+1] = y[i+1], y[i]
				swaps[key(x, y, i)] = true
			}
		}
	}
	permute(nil)
	trees := oracle.Trees(m)
	for _, x := range trees {
		for _, y := range trees {
			if at, ok := oracle.Match(matchers.Pattern{Values: x}, y, matchers.Swap); ok {
				if !swaps[key(x, y, at)] {
					t.Fatalf("no permutations make %v a swap of %v at %d", y, x, at)
				}
				delete(swaps, key(x, y, at))
			}
		}
	}
	if len(swaps) > 0 {
		t.Errorf("the oracle misses %d swaps", len(swaps))
	}
}

func TestSwapGraph(t *testing.T) {
	for m, want := range map[int]struct{ edges, least, most int }{
		2: {1, 1, 1}, 3: {6, 2, 4}, 4: {28, 3, 6}, 5: {120, 4, 9}, 6: {495, 5, 11}, 7: {2002, 6, 15}, 8: {8008, 7, 17},
	} {
		var degrees []int
		sum := 0
		for _, values := range oracle.Trees(m) {
			degree := checkNeighbours(t, matchers.Pattern{Values: values})
			degrees, sum = append(degrees, degree), sum+degree
		}
		if sum != 2*want.edges || slices.Min(degrees) != want.least || slices.Max(degrees) != want.most {
			t.Errorf("%d points: %d edges, degrees %d to %d, want %+v", m, sum/2, slices.Min(degrees), slices.Max(degrees), want)
		}
	}
}

// checkNeighbours returns the number of p's neighbours, having checked that
// they are distinct swaps of it, and as many as the paper's bound allows.
func checkNeighbours(t *testing.T, p matchers.Pattern) int {
	t.Helper()
	distinct := map[string]bool{}
	all := matchers.Neighbours(p.Values, p.Tree.Sides()[0])
	for _, n := range all {
		if at, ok := oracle.Match(p, n.Values, matchers.Swap); !ok || at != n.At {
			t.Fatalf("%v is no swap of %v at %d", n.Values, p, n.At)
		}
		if p.Tree == matchers.Max {
			n.Values = oracle.Negated(n.Values)
		}
		distinct[fmt.Sprint(oracle.Parents(n.Values))] = true
	}
	if m := len(p.Values); len(distinct) != len(all) || len(all) < m-1 || len(all) > 3*(m-2)+1 {
		t.Fatalf("%v has %d neighbours, %d distinct", p, len(all), len(distinct))
	}
	return len(all)
}

func TestConformanceWindows(t *testing.T) {
	data, err := os.ReadFile("testdata/windows.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var c struct {
			Pattern, Window []float64
			Tree, Kind      string
			Match           bool
			At              *int
		}
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		kind, _ := matchers.ParseKind(c.Kind)
		tree, _ := matchers.ParseTree(c.Tree)
		p := matchers.Pattern{Values: c.Pattern, Tree: tree}
		if kind != matchers.Exact {
			p.Errors = p.Errors.With(kind)
		}
		// The cases count an exact match as a swap or a mismatch that has no position.
		var want []matchers.Match
		if c.At != nil {
			want = []matchers.Match{{0, kind, uint16(*c.At)}}
		} else if c.Match {
			want = []matchers.Match{{0, matchers.Exact, 0}}
		}
		for _, algorithm := range algorithms {
			if len(p.Values) < matchers.MinInexact && kind != matchers.Exact {
				break
			}
			found := slices.DeleteFunc(newRunner(t, []matchers.Pattern{p}, algorithm).only(c.Window), func(m matchers.Match) bool {
				return m.Kind.WindowLen(len(c.Pattern)) != len(c.Window)
			})
			if !slices.Equal(found[:min(len(found), 1)], want) {
				t.Fatalf("%v gives %v for %s", algorithm, found, line)
			}
		}
		at, ok := matchers.Compare(p, c.Window, kind)
		if c.At != nil && (!ok || at != *c.At) || !c.Match && ok {
			t.Fatalf("Compare gives %d, %v for %s", at, ok, line)
		}
	}
}
