package matchers

// The scan is the paper's meta-algorithm: at each point, test each pattern
// against the window's tables. A test reads PD from the window's start and
// reverse PD from its end, and stops at the first difference in each. That is
// O(m) for a pattern of m points at worst and a few comparisons on average, so
// a point costs time in proportion to the number of patterns.

import "ctwatch/internal/window"

// text is a window's tables, for the sides that are in use.
type text struct {
	length int
	trees  [2]window.Tables
}

func (t *text) load(w *window.Window, sides window.Sides) {
	t.length = w.Len()
	for side := range t.trees {
		if sides.Has(window.Side(side)) {
			t.trees[side] = w.Tables(window.Side(side))
		}
	}
}

// scan tests every pattern for those of kinds that it allows.
func (m *Matcher) scan(w *window.Window, kinds Kinds, out []Match) []Match {
	var text text
	text.load(w, m.sides)
	for i := range m.patterns {
		p := &m.patterns[i]
		wanted := p.kinds & kinds
		if m.algorithm == SN {
			out = p.testSN(&text, wanted, int32(i), out)
			wanted &^= exactOrSwap
		}
		if wanted != 0 {
			out = p.test(&text, wanted, int32(i), out)
		}
	}
	return out
}

const exactOrSwap Kinds = 1<<Exact | 1<<Swap

// test appends those of kinds in which the text's end matches p.
//
// Mismatch, insertion and deletion use the lcp + lcs test: the longest common
// suffix fixes the lowest position the difference can have, and the common
// prefix must reach it. All kinds end at the same point, so they share the suffix.
func (p *compiled) test(t *text, kinds Kinds, id int32, out []Match) []Match {
	m, tail := p.length, 0
	if kinds != 1<<Exact {
		tail = p.commonSuffix(t)
	}
	if kinds&(exactOrSwap|1<<Mismatch) != 0 && t.length >= m {
		head := p.commonPrefix(t, m, m)
		if head == m && kinds.Has(Exact) {
			out = append(out, Match{id, Exact, 0})
		}
		if head < m && head+tail >= m-2 && kinds.Has(Swap) {
			if at, ok := p.swapByPD(t, head, tail); ok {
				out = append(out, Match{id, Swap, uint16(at)})
			}
		}
		if head+tail >= m-1 && kinds.Has(Mismatch) {
			out = append(out, Match{id, Mismatch, uint16(max(0, m-1-tail))})
		}
	}
	if at := max(1, m-tail); kinds.Has(Insertion) && t.length > m && p.commonPrefix(t, m+1, at) == at {
		out = append(out, Match{id, Insertion, uint16(at)})
	}
	if at := max(1, m-1-tail); kinds.Has(Deletion) && t.length >= m-1 && p.commonPrefix(t, m-1, at) == at {
		out = append(out, Match{id, Deletion, uint16(at)})
	}
	return out
}

// commonPrefix is the number of first points, up to limit, in which the text's
// last n points have the trees of p. One point always does.
func (p *compiled) commonPrefix(t *text, n, limit int) int {
	for k := range p.trees {
		tree := &p.trees[k]
		want := tree.PD[:limit]
		got := t.trees[tree.side&1].PD[t.length-n:][:limit]
		i := 1
		for i < len(want) && same(want[i], window.CutPD(got[i], i)) {
			i++
		}
		limit = i
	}
	return limit
}

// commonSuffix is the number of last points in which the text has the trees of p.
func (p *compiled) commonSuffix(t *text) int {
	limit := min(p.length, t.length)
	for k := range p.trees {
		tree := &p.trees[k]
		want := tree.ReversePD[p.length-limit:]
		got := t.trees[tree.side&1].ReversePD[t.length-limit:][:len(want)]
		i := len(want) - 2
		for i >= 0 && same(want[i], got[i]) {
			i--
		}
		limit = len(want) - 1 - i
	}
	return limit
}
