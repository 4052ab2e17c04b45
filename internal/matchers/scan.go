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
// Mismatch, insertion and deletion use the lcp + lcs test: the common prefix
// and suffix must between them cover all points but the difference, whose
// lowest position is where the suffix begins. All kinds end at the same point,
// so they share the suffix; their windows start at three different points.
func (p *compiled) test(t *text, kinds Kinds, id int32, out []Match) []Match {
	m, n := p.length, t.length
	tail, head, longer, shorter := min(m, n), 0, 0, 0
	if n >= m && kinds&(exactOrSwap|1<<Mismatch) != 0 {
		head = m
	}
	if n > m && kinds.Has(Insertion) {
		longer = m
	}
	if n >= m-1 && kinds.Has(Deletion) {
		shorter = m - 1
	}
	if kinds == 1<<Exact {
		tail = 0
	}
	for k := range p.trees {
		pattern := &p.trees[k]
		text := &t.trees[pattern.side&1]
		tail = commonSuffix(pattern.ReversePD[m-tail:], text.ReversePD[n-tail:])
		if head > 0 {
			head = commonPrefix(pattern.PD[:head], text.PD[n-m:])
		}
		if longer > 0 {
			longer = commonPrefix(pattern.PD[:longer], text.PD[n-m-1:])
		}
		if shorter > 0 {
			shorter = commonPrefix(pattern.PD[:shorter], text.PD[n-m+1:])
		}
	}
	if max(head, longer, shorter)+tail < m-2 {
		return out
	}
	if head == m && kinds.Has(Exact) {
		out = append(out, Match{id, Exact, 0})
	}
	if head > 0 && head < m && head+tail >= m-2 && kinds.Has(Swap) {
		if at, ok := p.swapByPD(t, head, tail); ok {
			out = append(out, Match{id, Swap, uint16(at)})
		}
	}
	if head > 0 && head+tail >= m-1 && kinds.Has(Mismatch) {
		out = append(out, Match{id, Mismatch, uint16(max(0, m-1-tail))})
	}
	if at := max(1, m-tail); longer >= at {
		out = append(out, Match{id, Insertion, uint16(at)})
	}
	if at := max(1, m-1-tail); shorter >= at {
		out = append(out, Match{id, Deletion, uint16(at)})
	}
	return out
}

// commonPrefix is the number of first points in which two PD tables have the
// same tree. One point always does.
func commonPrefix(pattern, text []uint16) int {
	text = text[:len(pattern)]
	i := 1
	for i < len(pattern) && same(pattern[i], window.CutPD(text[i], i)) {
		i++
	}
	return i
}

// commonSuffix is the same for the last points of two reverse PD tables.
func commonSuffix(pattern, text []uint16) int {
	text = text[:len(pattern)]
	i := len(pattern) - 2
	for i >= 0 && same(pattern[i], text[i]) {
		i--
	}
	return len(pattern) - 1 - max(i, -1)
}
