package engine

import (
	"iter"
	"math"
	"slices"

	"ctwatch/internal/series"
)

// box is a range of prices and a stretch of time, ends included.
type box struct {
	floor, ceiling float64
	from, to       int64
}

var (
	everything = box{math.Inf(-1), math.Inf(1), math.MinInt64, series.Never}
	nothing    = box{floor: math.Inf(1), ceiling: math.Inf(-1)}
)

func (b *box) holds(t series.Point) bool {
	return b.floor <= t.Price && t.Price <= b.ceiling && b.from <= t.Time && t.Time <= b.to
}

func (b box) and(other box) box {
	return box{max(b.floor, other.floor), min(b.ceiling, other.ceiling), max(b.from, other.from), min(b.to, other.to)}
}

// watch is a symbol's matches that wait for a breakout. Each has a box within
// which no tick can settle it. The boxes are the leaves of a binary tree, whose
// nodes are what their leaves have in common. So a tick inside the root costs
// four comparisons however many wait, and one outside finds the matches that it
// concerns in logarithmic time.
type watch struct {
	slots  []*waiting // a power of two, some of them nil
	boxes  []box      // the root is at 1, and the children of i at 2i and 2i+1
	dozing bool       // some may be dormant
}

func (w *watch) disturbedBy(t series.Point) bool { return len(w.boxes) > 0 && !w.boxes[1].holds(t) }

// disturbed appends the slots whose boxes do not hold a tick.
func (w *watch) disturbed(t series.Point, slots []int32) []int32 { return w.descend(1, t, slots) }

func (w *watch) descend(node int, t series.Point, slots []int32) []int32 {
	switch {
	case w.boxes[node].holds(t):
		return slots
	case node >= len(w.slots):
		return append(slots, int32(node-len(w.slots)))
	default:
		return w.descend(2*node+1, t, w.descend(2*node, t, slots))
	}
}

// rest sets a slot's box. No tick disturbs a match on candles, which is tested
// when one of them closes, or a dormant one.
func (w *watch) rest(slot int32, b box) {
	if m := w.slots[slot]; m != nil && (m.Swings != nil || m.dormant) {
		b = everything
	}
	node := len(w.slots) + int(slot)
	for w.boxes[node] = b; node > 1; node /= 2 {
		w.boxes[node/2] = w.boxes[node].and(w.boxes[node^1])
	}
}

func (w *watch) remove(slot int32) {
	w.slots[slot] = nil
	w.rest(slot, everything)
}

// removeDormant is for a new leap of the clock, after which the one that made
// them dormant can no longer prove false.
func (w *watch) removeDormant() {
	for slot, m := range w.slots {
		if m != nil && m.dormant {
			w.remove(int32(slot))
		}
	}
	w.dozing = false
}

// put adds a match, which the next tick will be tested against, and returns the
// one of the same rule and scale that it replaces.
func (w *watch) put(match *waiting) (replaced *waiting) {
	slot := w.find(match.rule, match.scale)
	if slot < 0 {
		slot = int32(slices.Index(w.slots, nil))
	}
	if slot < 0 {
		slot = int32(len(w.slots))
		w.grow()
	}
	replaced, w.slots[slot] = w.slots[slot], match
	w.dozing = w.dozing || match.dormant
	w.rest(slot, nothing)
	return replaced
}

func (w *watch) grow() {
	leaves := w.boxes[len(w.slots):]
	w.slots = append(w.slots, make([]*waiting, max(len(w.slots), 1))...)
	w.boxes = slices.Repeat([]box{everything}, 2*len(w.slots))
	for slot, b := range leaves {
		w.rest(int32(slot), b)
	}
}

func (w *watch) find(rule int32, scale uint8) int32 {
	return int32(slices.IndexFunc(w.slots, func(m *waiting) bool { return m != nil && m.rule == rule && m.scale == scale }))
}

func (w *watch) has(rule int32) bool {
	return slices.ContainsFunc(w.slots, func(m *waiting) bool { return m != nil && m.rule == rule && !m.dormant })
}

func (s *symbol) waiting() iter.Seq[*waiting] {
	return func(yield func(*waiting) bool) {
		if s.context == nil {
			return
		}
		for _, w := range s.context.watch.slots {
			if w != nil && !yield(w) {
				return
			}
		}
	}
}
