// Command paper repeats the experiments of the paper behind internal/matchers,
// and prints them as Markdown tables. Run it from the repository's root.
//
// Comparisons are counted in the production code, compiled with the tag
// "counting". Times are taken without the tag, so this program runs itself
// twice.
package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"strings"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

var lengths = []int{4, 8, 16, 32, 64, 128, 256, 512}

// model makes patterns and texts.
type model struct {
	name string
	draw func(r *rand.Rand, n int) []float64
}

var models = []model{
	{"permutation", func(r *rand.Rand, n int) (x []float64) {
		for _, value := range r.Perm(n) {
			x = append(x, float64(value))
		}
		return x
	}},
	{"random walk", func(r *rand.Rand, n int) []float64 { return sums(n, r.NormFloat64) }},
	{"every window matches", func(_ *rand.Rand, n int) []float64 { return sums(n, func() float64 { return 1 }) }},
}

func sums(n int, step func() float64) []float64 {
	x := make([]float64, n)
	for i := 1; i < n; i++ {
		x[i] = x[i-1] + step()
	}
	return x
}

// subject is an algorithm that looks for one kind of difference.
type subject struct {
	algorithm matchers.Algorithm
	kind      matchers.Kind
}

// experiment prints the mean growth of a meter per full window, over trials
// that each draw a pattern and a text.
type experiment struct {
	title           string
	subjects        []subject
	trials, windows int
	meter           func() float64
}

func (e experiment) print() {
	fmt.Printf("%s (%d patterns, %d windows each)\n\n| text | matcher | error |", e.title, e.trials, e.windows)
	for _, m := range lengths {
		fmt.Printf(" m=%d |", m)
	}
	fmt.Printf("\n|---|---|---|%s\n", strings.Repeat("--:|", len(lengths)))
	for _, model := range models {
		for _, s := range e.subjects {
			fmt.Printf("| %s | %s | %s |", model.name, s.algorithm, s.kind)
			for _, m := range lengths {
				fmt.Printf(" %.1f |", e.mean(model, s, m))
			}
			fmt.Println()
		}
	}
	fmt.Println()
}

func (e experiment) mean(model model, s subject, m int) float64 {
	r, total := rand.New(rand.NewPCG(1, uint64(m))), 0.0
	for range e.trials {
		pattern := matchers.Pattern{Values: model.draw(r, m), Errors: matchers.Kinds(0).With(s.kind)}
		matcher, err := matchers.Compile([]matchers.Pattern{pattern}, s.algorithm)
		if err != nil {
			log.Fatal(err)
		}
		w, text := window.New(matcher.Needs()), model.draw(r, m+e.windows)
		var cursor matchers.Cursor
		var found []matchers.Match
		read := func(prices []float64) {
			for _, price := range prices {
				w.Push(series.Point{Price: price})
				found = matcher.Match(&w, &cursor, found[:0])
			}
		}
		read(text[:m])
		before := e.meter()
		read(text[m:])
		total += e.meter() - before
	}
	return total / float64(e.trials*e.windows)
}
