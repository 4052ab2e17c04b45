package matchers

// The automaton is Aho–Corasick over PD tables: one trie per side holds every
// pattern and all its swap neighbours. A point costs amortized O(1) transitions
// however many patterns there are, but a pattern of m points takes O(m²)
// states. The other three errors have too many neighbours, and go by the scan.

import (
	"cmp"
	"fmt"
	"slices"

	"ctwatch/internal/window"
)

// MaxStates bounds the automata of one matcher, at 20 bytes a state.
const MaxStates = 1 << 22

// automaton has its root at state 0, so 0 also serves as "none" in every link.
type automaton struct {
	states  []state
	outputs []output // outputs[0] is unused
}

type state struct {
	label, depth   uint16
	child, sibling int32
	fail           int32 // the longest proper suffix that is a state
	output         int32 // the first of the matches that end here
}

type output struct {
	match Match
	next  int32
}

func (m *Matcher) buildAutomata(limit int) error {
	for side := range m.automata {
		m.automata[side] = automaton{states: make([]state, 1), outputs: make([]output, 1)}
	}
	for i := range m.patterns {
		p := &m.patterns[i]
		for _, tree := range p.trees {
			a := &m.automata[tree.side]
			a.insert(tree.PD, Match{int32(i), Exact, 0})
			if p.kinds.Has(Swap) {
				for at, pd := range neighbours(tree.Tables) {
					a.insert(pd, Match{int32(i), Swap, uint16(at)})
				}
			}
		}
		if len(m.automata[window.Min].states)+len(m.automata[window.Max].states) > limit {
			return fmt.Errorf("the automaton would pass its limit of %d states after %d of %d patterns, "+
				"since a pattern of m points that allows swaps takes about m² states; use --matcher index", limit, i+1, len(m.patterns))
		}
	}
	for side := range m.automata {
		m.automata[side].link()
	}
	return nil
}

func (a *automaton) child(s int32, label uint16) int32 {
	c := a.states[s].child
	for c != 0 && !same(a.states[c].label, label) {
		c = a.states[c].sibling
	}
	return c
}

func (a *automaton) insert(pd []uint16, match Match) {
	var s int32
	for i, label := range pd {
		c := a.child(s, label)
		if c == 0 {
			c = int32(len(a.states))
			a.states = append(a.states, state{label: label, depth: uint16(i + 1), sibling: a.states[s].child})
			a.states[s].child = c
		}
		s = c
	}
	a.outputs = append(a.outputs, output{match, a.states[s].output})
	a.states[s].output = int32(len(a.outputs) - 1)
}

// step reads one parent distance, cut anew to each suffix that it is tried on.
func (a *automaton) step(s int32, distance uint16) int32 {
	for {
		if c := a.child(s, window.CutPD(distance, int(a.states[s].depth))); c != 0 || s == 0 {
			return c
		}
		s = a.states[s].fail
	}
}

// link sets the failure links, breadth first, and continues each state's list
// of outputs with that of its suffix.
func (a *automaton) link() {
	for queue := []int32{0}; len(queue) > 0; queue = queue[1:] {
		parent := queue[0]
		for c := a.states[parent].child; c != 0; c = a.states[c].sibling {
			s := &a.states[c]
			if parent != 0 {
				s.fail = a.step(a.states[parent].fail, s.label)
			}
			end := &s.output
			for *end != 0 {
				end = &a.outputs[*end].next
			}
			*end = a.states[s.fail].output
			queue = append(queue, c)
		}
	}
}

func (m *Matcher) runAutomata(w *window.Window, cursor *Cursor, out []Match) []Match {
	unread := w.Count() - cursor.count
	if unread >= uint64(w.Len()) {
		unread, cursor.states = uint64(w.Len()), [2]int32{}
	}
	cursor.count = w.Count()
	start := len(out)
	for side := range m.automata {
		if !m.sides.Has(window.Side(side)) {
			continue
		}
		a, s := &m.automata[side], cursor.states[side]
		for _, distance := range w.Tables(window.Side(side)).Last(int(unread)).PD {
			s = a.step(s, distance)
		}
		cursor.states[side] = s
		for o := a.states[s].output; o != 0; o = a.outputs[o].next {
			out = append(out, a.outputs[o].match)
		}
	}
	out = out[:start+len(m.pairSides(out[start:]))]
	if m.kinds&^exactOrSwap == 0 {
		return out
	}
	return m.scan(w, AllErrors&^exactOrSwap, out)
}

// pairSides keeps, of the patterns that need both trees, what both automata found.
func (m *Matcher) pairSides(found []Match) []Match {
	slices.SortFunc(found, func(a, b Match) int { return cmp.Compare(a.Pattern, b.Pattern) })
	kept := found[:0]
	for i, match := range found {
		if len(m.patterns[match.Pattern].trees) == 1 || i+1 < len(found) && found[i+1] == match {
			kept = append(kept, match)
		}
	}
	return kept
}
