package matchers_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

var allKinds = []matchers.Kind{matchers.Exact, matchers.Swap, matchers.Mismatch, matchers.Insertion, matchers.Deletion}

// textures make the next price from the last, at position i.
var textures = map[string]func(r *rand.Rand, i int, last float64) float64{
	"walk":      func(r *rand.Rand, _ int, last float64) float64 { return last + r.NormFloat64() },
	"noise":     func(r *rand.Rand, _ int, _ float64) float64 { return r.Float64() },
	"ties":      func(r *rand.Rand, _ int, last float64) float64 { return last + float64(r.IntN(3)-1) },
	"flat":      func(*rand.Rand, int, float64) float64 { return 0 },
	"rising":    func(_ *rand.Rand, i int, _ float64) float64 { return float64(i) },
	"falling":   func(_ *rand.Rand, i int, _ float64) float64 { return float64(-i) },
	"saw-tooth": func(_ *rand.Rand, i int, _ float64) float64 { return float64(i % 5) },
	"zigzag":    func(r *rand.Rand, i int, _ float64) float64 { return float64(i%2*10 + r.IntN(4)) },
}

func generate(r *rand.Rand, texture string, n int) []float64 {
	text := make([]float64, n)
	for i := 1; i < n; i++ {
		text[i] = textures[texture](r, i, text[i-1])
	}
	return text
}

// nearPatterns are stretches of text with up to two changes each, so that they
// match it in every kind, and nearly match it too.
func nearPatterns(r *rand.Rand, text []float64, count, least, most int) []matchers.Pattern {
	patterns := make([]matchers.Pattern, count)
	for i := range patterns {
		m := least + r.IntN(most-least+1)
		values := slices.Clone(text[r.IntN(len(text)-m-2):][:m+2])
		for range r.IntN(3) {
			at, other := r.IntN(m), values[r.IntN(m)]+float64(r.IntN(3)-1)/2
			switch r.IntN(4) {
			case 0:
				values[at], values[at+1] = values[at+1], values[at]
			case 1:
				values[at] = other
			case 2:
				values = slices.Insert(values, at, other)
			default:
				values = slices.Delete(values, at, at+1)
			}
		}
		patterns[i] = matchers.Pattern{Values: values[:m], Tree: matchers.Tree(r.IntN(3))}
		if m >= matchers.MinInexact {
			patterns[i].Errors = matchers.Kinds(r.Uint32()|r.Uint32()) & matchers.AllErrors
		}
	}
	return patterns
}

// agree checks all algorithms against each other at every point, and against
// the oracle wherever judge says. It returns the number of matches by kind.
func agree(t *testing.T, patterns []matchers.Pattern, text []float64, judge func(end int, found []matchers.Match) []matchers.Match) (counts [matchers.NumKinds]int) {
	t.Helper()
	var runners []*runner
	for _, algorithm := range algorithms {
		runners = append(runners, newRunner(t, patterns, algorithm))
	}
	for end := 1; end <= len(text); end++ {
		var want []matchers.Match
		for i, r := range runners {
			found := r.push(text[end-1])
			if i == 0 {
				want = judge(end, found)
			}
			if !slices.Equal(found, want) {
				t.Fatalf("%v after %d points:\n got %v\nwant %v", algorithms[i], end, found, want)
			}
		}
		for _, match := range want {
			counts[match.Kind]++
		}
	}
	return counts
}

func TestManyPatternsAgreeWithTheOracle(t *testing.T) {
	for texture := range textures {
		t.Run(texture, func(t *testing.T) {
			t.Parallel()
			var seen [matchers.NumKinds]int
			for seed, size := range [][3]int{{60, 2, 9}, {40, 5, 24}, {12, 28, 40}, {5, 60, 66}} {
				r := rand.New(rand.NewPCG(uint64(seed), 1))
				text := generate(r, texture, 50+size[2])
				patterns := nearPatterns(r, text, size[0], size[1], size[2])
				counts := agree(t, patterns, text, func(end int, _ []matchers.Match) []matchers.Match { return expected(patterns, text[:end], allKinds...) })
				for kind, n := range counts {
					seen[kind] += n
				}
			}
			if slices.Contains(seen[:], 0) {
				t.Errorf("some kind never matched: %v", seen)
			}
		})
	}
}

// Here the oracle is too slow for every point. The scan, which it has checked
// above, stands in, and the oracle judges a sample of the points.
func TestLargeSetsAndLongPatternsAgree(t *testing.T) {
	for texture := range textures {
		for _, size := range [][3]int{{300, 3, 70}, {3, matchers.MaxPoints - 1, matchers.MaxPoints}} {
			t.Run(fmt.Sprint(texture, size), func(t *testing.T) {
				t.Parallel()
				r := rand.New(rand.NewPCG(7, uint64(size[0])))
				text := generate(r, texture, size[2]+100)
				patterns := nearPatterns(r, text, size[0], size[1], size[2])
				patterns[0] = matchers.Pattern{Values: slices.Clone(text[50:][:size[2]]), Errors: matchers.AllErrors}
				counts := agree(t, patterns, text, func(end int, found []matchers.Match) []matchers.Match {
					if end == 50+size[2] {
						return expected(patterns, text[:end], allKinds...)
					}
					return found
				})
				if counts[matchers.Exact] == 0 {
					t.Error("the planted pattern was not found")
				}
			})
		}
	}
}

func TestNeighboursOfLongPatterns(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for texture := range textures {
		for _, tree := range []matchers.Tree{matchers.Min, matchers.Max} {
			checkNeighbours(t, matchers.Pattern{Values: generate(r, texture, 40), Tree: tree})
		}
	}
}

func TestAFreshCursorCatchesUp(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	text := generate(r, "ties", 400)
	patterns := nearPatterns(r, text, 20, 3, 12)
	steady, skipping := newRunner(t, patterns, matchers.Automaton), newRunner(t, patterns, matchers.Automaton)
	for _, price := range text {
		want := steady.push(price)
		switch r.IntN(4) {
		case 0, 1:
			skipping.window.Push(series.Point{Price: price})
			continue
		case 2:
			skipping.cursor = matchers.Cursor{}
		}
		if got := skipping.push(price); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestCompileRefuses(t *testing.T) {
	for _, p := range []matchers.Pattern{{Values: []float64{1}}, {Values: []float64{1, 2}, Errors: matchers.AllErrors}, {Values: make([]float64, matchers.MaxPoints+1)}} {
		if _, err := matchers.Compile([]matchers.Pattern{p}, matchers.Index); err == nil {
			t.Errorf("a pattern of %d points with errors %b was accepted", len(p.Values), p.Errors)
		}
	}
	r := rand.New(rand.NewPCG(9, 9))
	var long []matchers.Pattern
	for range 20 {
		long = append(long, matchers.Pattern{Values: generate(r, "noise", matchers.MaxPoints), Errors: matchers.AllErrors})
	}
	if _, err := matchers.Compile(long, matchers.Automaton); err == nil || !strings.Contains(err.Error(), fmt.Sprint(matchers.MaxStates)) {
		t.Errorf("an oversized automaton gave %v", err)
	}
}

func FuzzMatchers(f *testing.F) {
	f.Add([]byte{3, 1, 5, 2, 4}, []byte{3, 1, 5, 5, 2, 4, 1, 3, 5, 2, 4}, byte(0xff))
	f.Fuzz(func(t *testing.T, pattern, text []byte, options byte) {
		if len(pattern) < matchers.MinInexact || len(pattern) > 70 || len(text) > 100 {
			t.Skip()
		}
		prices := func(b []byte) (out []float64) {
			for _, c := range b {
				out = append(out, float64(c%16))
			}
			return out
		}
		patterns := []matchers.Pattern{{Values: prices(pattern), Tree: matchers.Tree(options >> 5 % 3), Errors: matchers.Kinds(options) & matchers.AllErrors}}
		agree(t, patterns, prices(text), func(end int, _ []matchers.Match) []matchers.Match {
			return expected(patterns, prices(text[:end]), allKinds...)
		})
	})
}
