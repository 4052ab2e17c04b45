// Package matchers finds the patterns whose Cartesian tree a window's newest
// points have, exactly or with one difference. It knows nothing of markets.
//
// Four algorithms stand behind one API and give the same matches. They follow
// Auvray, David, Ghazawi, Groult, Landau and Lecroq, "Approximate Cartesian
// Tree Matching with One Difference"; bench/paper/README.md lists the departures.
// Positions count from 0.
//
// For exact matches and swaps, pd closes a pincer on the paper's green zones and
// then tests the red and blue ones, and sn allows three differences in SN. All
// four test the other errors by the longest common prefix and suffix. The index
// takes up to 32 KiB a tier besides its patterns.
package matchers

import (
	"fmt"

	"ctwatch/internal/window"
)

// Algorithm is a way of finding matches.
type Algorithm uint8

// The algorithms. Each one's file opens with its idea and its cost.
const (
	Index     Algorithm = iota // index.go
	PD                         // scan.go and swap_pd.go
	SN                         // scan.go and swap_sn.go
	Automaton                  // automaton.go
)

// AlgorithmNames spells each Algorithm as --matcher does.
var AlgorithmNames = []string{"index", "pd", "sn", "automaton"}

func (a Algorithm) String() string { return AlgorithmNames[a] }

// ParseAlgorithm is the inverse of String.
func ParseAlgorithm(name string) (Algorithm, bool) { return parse[Algorithm](AlgorithmNames, name) }

// Match says that the newest Kind.WindowLen points match a pattern.
//
// A window that matches exactly is also a Mismatch at 0, but never a Swap.
type Match struct {
	Pattern int32 // its place among those compiled
	Kind    Kind
	At      uint16 // the lowest position of the difference; 0 for Exact
}

// Matcher is a compiled set of patterns. It is read-only and may be shared.
type Matcher struct {
	algorithm Algorithm
	patterns  []compiled
	span      int
	sides     window.Sides
	kinds     Kinds // those that some pattern allows
	tiers     []tier
	automata  [2]automaton
}

// Cursor is what a matcher remembers of one window. The zero value is right
// for any window, and must be used when a window meets another matcher.
type Cursor struct {
	states [2]int32
	count  uint64
}

// compiled is a pattern reduced to its tables: its numbers play no further part.
type compiled struct {
	length int
	kinds  Kinds
	trees  []sideTables // one, or two for Both
}

type sideTables struct {
	window.Tables
	side window.Side
}

// Sides returns the trees that t stands for.
func (t Tree) Sides() []window.Side {
	return [...][]window.Side{Min: {window.Min}, Max: {window.Max}, Both: {window.Min, window.Max}}[t]
}

func compile(p Pattern) compiled {
	c := compiled{length: len(p.Values), kinds: p.Errors.With(Exact)}
	w := window.Of(p.Values)
	for _, side := range p.Tree.Sides() {
		c.trees = append(c.trees, sideTables{w.Tables(side).Cut(), side})
	}
	return c
}

// Compile prepares patterns for one algorithm.
func Compile(patterns []Pattern, algorithm Algorithm) (*Matcher, error) {
	m := &Matcher{algorithm: algorithm, span: 1, patterns: make([]compiled, len(patterns))}
	for i, p := range patterns {
		n := len(p.Values)
		if n < MinPoints || n > MaxPoints || n < MinInexact && p.Errors&AllErrors != 0 {
			return nil, fmt.Errorf("a pattern has %d points; it needs %d to %d, and %d to allow errors", n, MinPoints, MaxPoints, MinInexact)
		}
		m.patterns[i] = compile(p)
		m.span = max(m.span, p.Span())
		m.kinds |= p.Errors
		for _, side := range p.Tree.Sides() {
			m.sides |= 1 << side
		}
	}
	switch algorithm {
	case Index:
		m.tiers = newTiers(patterns)
	case Automaton:
		if err := m.buildAutomata(MaxStates); err != nil {
			return nil, err
		}
	case PD, SN:
	}
	return m, nil
}

// Span is the length of the longest window that can match p.
func (p Pattern) Span() int {
	if p.Errors.Has(Insertion) {
		return len(p.Values) + 1
	}
	return len(p.Values)
}

// Needs returns the layout of a window that m can read.
func (m *Matcher) Needs() window.Layout { return window.Layout{Size: m.span, Sides: m.sides} }

// Match appends, in no fixed order, every allowed kind in which the points up
// to w's newest match a pattern.
func (m *Matcher) Match(w *window.Window, cursor *Cursor, out []Match) []Match {
	switch m.algorithm {
	case Index:
		for i := range m.tiers {
			if t := &m.tiers[i]; t.admits(w) {
				out = m.lookUp(t, w, out)
			}
		}
		return out
	case Automaton:
		return m.runAutomata(w, cursor, out)
	default:
		return m.scan(w, AllErrors.With(Exact), out)
	}
}

// MatchOne is Match for one of the patterns.
func (m *Matcher) MatchOne(w *window.Window, pattern int32, out []Match) []Match {
	return m.confirm(w, pattern, m.patterns[pattern].kinds, out)
}

// Compare reports whether values, as a whole, match p in kind k, whatever
// errors p allows, and the lowest position of the difference.
func Compare(p Pattern, values []float64, k Kind) (at int, ok bool) {
	if len(values) != k.WindowLen(len(p.Values)) {
		return 0, false
	}
	c := compile(p)
	var text text
	text.load(window.Of(values), window.BothSides)
	for _, match := range c.test(&text, 1<<k, 0, nil) {
		return int(match.At), true
	}
	return 0, false
}
