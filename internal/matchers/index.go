package matchers

// The shared index finds the few patterns worth testing with a few bit
// look-ups, however many patterns there are.
//
// A tree fixes whether each step between neighbours goes up or down, and one
// difference frees at most three adjacent steps. So a pattern allows only a few
// keys, about six per step, for the last k steps of a window that matches it.
// The index holds them all. A point looks up the window's own last k steps; a
// pattern found there passes a sieve over more of the window's comparisons, and
// then the scan's test on the tables, which alone decides.
//
// At worst, when every pattern has the steps of the text, that is the scan again.

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"ctwatch/internal/window"
)

const (
	// maxKeyWidth steps leave too few chance hits to matter.
	maxKeyWidth = 32
	// keysPerStep is about how many keys all four errors add for each step.
	keysPerStep = 6
	// tierCost is what one more look-up costs, in chance hits a point.
	tierCost = 0.1
	// slotsPerKey keeps a hashed tier's false hits under one in 16.
	slotsPerKey = 16
)

type index struct {
	tiers  []tier
	sieves []sieve // by pattern
}

// tier holds the patterns of one side that are keyed by the same number of
// steps. A key may be no longer than the shortest window of any pattern in its
// tier, so a short pattern would blunt the keys of long ones: hence tiers.
//
// A key falls into a slot, by itself if it is short and by hash if not. The
// bitmap of used slots is all that most points touch.
type tier struct {
	side       window.Side
	shift      uint8
	mask, mix  uint64
	used       []uint64
	usedBefore []uint32 // by word of used
	starts     []uint32 // by used slot, into members
	members    []int32
}

func (t *tier) slot(steps uint64) uint64 { return (steps & t.mask) * t.mix >> (t.shift & 63) }

// rank counts the used slots before this one.
func (t *tier) rank(slot uint64) int {
	return int(t.usedBefore[slot/64]) + bits.OnesCount64(t.used[slot/64]&(1<<(slot%64)-1))
}

func (m *Matcher) lookUp(w *window.Window, out []Match) []Match {
	for i := range m.index.tiers {
		t := &m.index.tiers[i]
		if slot := t.slot(w.Trace(t.side).Steps); t.used[slot/64]>>(slot%64)&1 != 0 {
			out = m.testSlot(w, t, slot, out)
		}
	}
	return out
}

func (m *Matcher) testSlot(w *window.Window, t *tier, slot uint64, out []Match) []Match {
	var text text
	trace, rank := w.Trace(t.side), t.rank(slot)
	for _, id := range t.members[t.starts[rank]:t.starts[rank+1]] {
		if kinds := m.index.sieves[id].passes(trace); kinds != 0 {
			if text.length == 0 {
				text.load(w, m.sides)
			}
			out = m.patterns[id].test(&text, kinds, id, out)
		}
	}
	return out
}

func newIndex(patterns []Pattern) index {
	x := index{sieves: make([]sieve, len(patterns))}
	var bySide [2][]int32
	for id, p := range patterns {
		side := p.Tree.Sides()[0]
		x.sieves[id] = newSieve(p, side)
		bySide[side] = append(bySide[side], int32(id))
	}
	for side, ids := range bySide {
		slices.SortStableFunc(ids, func(a, b int32) int { return cmp.Compare(x.sieves[a].keyWidth(), x.sieves[b].keyWidth()) })
		for len(ids) > 0 {
			n := x.tierSize(ids)
			x.tiers = append(x.tiers, x.newTier(window.Side(side), ids[:n]))
			ids = ids[n:]
		}
	}
	return x
}

// tierSize says how many of the patterns, shortest first, share the next tier.
// Those that could have keys four steps longer stay only if their chance hits
// would cost less than a tier of their own.
func (x *index) tierSize(ids []int32) int {
	width := x.sieves[ids[0]].keyWidth()
	n := slices.IndexFunc(ids, func(id int32) bool { return x.sieves[id].keyWidth() >= width+4 })
	if n < 0 || math.Ldexp(float64((len(ids)-n)*keysPerStep*width), -width) < tierCost {
		return len(ids)
	}
	return n
}

func (x *index) newTier(side window.Side, ids []int32) tier {
	width := x.sieves[ids[0]].keyWidth()
	var keys []uint64
	total := 0
	for _, id := range ids {
		keys = x.sieves[id].keys(keys[:0], width)
		total += len(keys)
	}
	slotBits := min(width, bits.Len(uint(total*slotsPerKey)))
	t := tier{side: side, shift: uint8(64 - slotBits), mask: 1<<width - 1, mix: 0x9e3779b97f4a7c15}
	if slotBits == width {
		t.mix = 1 << t.shift
	}

	entries := make([]uint64, 0, total) // a slot, then a pattern
	for _, id := range ids {
		keys = x.sieves[id].keys(keys[:0], width)
		for _, key := range keys {
			entries = append(entries, t.slot(key)<<32|uint64(id))
		}
	}
	slices.Sort(entries)
	t.fill(slices.Compact(entries), 1<<slotBits)
	return t
}

func (t *tier) fill(entries []uint64, slots int) {
	t.used = make([]uint64, (slots+63)/64)
	t.usedBefore = make([]uint32, len(t.used))
	t.members = make([]int32, len(entries))
	for i, entry := range entries {
		t.members[i] = int32(uint32(entry))
		slot := entry >> 32
		if i > 0 && slot == entries[i-1]>>32 {
			continue
		}
		if t.used[slot/64] == 0 {
			t.usedBefore[slot/64] = uint32(len(t.starts))
		}
		t.used[slot/64] |= 1 << (slot % 64)
		t.starts = append(t.starts, uint32(i))
	}
	t.starts = append(t.starts, uint32(len(entries)))
}
