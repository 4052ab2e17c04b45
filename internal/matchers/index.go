package matchers

// The shared index finds the few patterns worth testing with a few bit
// look-ups, however many patterns there are. It works on the window's trace,
// since a tree fixes whether each step between neighbours goes up or down.
//
//  1. The gate has a bit for each run of last steps that some match could end
//     in. Most points stop here.
//  2. One difference leaves either the newer or the older half of a window's
//     last steps intact, so each pattern is filed under its two halves.
//  3. A pattern found there passes a sieve over the whole trace, and then the
//     scan's test on the tables, which alone decides.
//
// Filing a pattern under every run that the gate admits would name candidates
// in one look-up, but takes a hundred entries a pattern, and was slower for
// the cache misses. This index is about 170 KB for 1,000 patterns.
//
// At worst, when every pattern has the steps of the text, it is the scan again.

import (
	"cmp"
	"math/bits"
	"slices"

	"ctwatch/internal/window"
)

const (
	// maxGateWidth makes a gate of 32 KB, which stays in the cache.
	maxGateWidth = 18
	// maxTierWidth steps leave too few chance hits to matter.
	maxTierWidth = 32
	// tierStep is how many more steps it takes to make another tier worth its look-ups.
	tierStep = 4
)

// tier indexes some patterns by one side; those of both go by min. Its keys must
// fit the shortest window of any pattern in it, so a short pattern would blunt
// the keys of long ones: hence tiers.
type tier struct {
	side         window.Side
	gateMask     uint64
	gate         []uint64
	newer, older half
	sieves       []sieve
}

// half is a hash table of patterns, by one stretch of a window's trace.
type half struct {
	from, shift uint8
	mask        uint64
	starts      []uint32 // by bucket, into members
	members     []uint32 // into the tier's sieves
}

// bucket hashes the stretch's steps, and the skips over its peaks.
func (h *half) bucket(t window.Trace) uint64 {
	steps := t.Steps >> (h.from & 63) & h.mask
	skips := t.Skips >> (h.from & 63) & peaksOf(steps)
	return (steps | skips<<32) * 0x9e3779b97f4a7c15 >> (h.shift & 63)
}

func (h *half) in(bucket uint64) []uint32 { return h.members[h.starts[bucket]:h.starts[bucket+1]] }

func (t *tier) admits(w *window.Window) bool {
	key := w.Trace(t.side).Steps & t.gateMask
	return t.gate[key/64]>>(key%64)&1 != 0
}

func (m *Matcher) lookUp(t *tier, w *window.Window, out []Match) []Match {
	trace := w.Trace(t.side)
	bucket := t.newer.bucket(trace)
	newer, older := t.newer.in(bucket), t.older.in(t.older.bucket(trace))
	for _, k := range newer {
		if kinds := t.sieves[k].passes(trace); kinds != 0 {
			out = m.confirm(w, t.sieves[k].pattern, kinds, out)
		}
	}
	for _, k := range older {
		// One whose newer half is in that bucket has been tested already.
		if kinds := t.sieves[k].passes(trace); kinds != 0 && t.newer.bucket(t.sieves[k].Trace) != bucket {
			out = m.confirm(w, t.sieves[k].pattern, kinds, out)
		}
	}
	return out
}

func (m *Matcher) confirm(w *window.Window, pattern int32, kinds Kinds, out []Match) []Match {
	var text text
	text.load(w, m.sides)
	return m.patterns[pattern].test(&text, kinds, pattern, out)
}

func newTiers(patterns []Pattern) (tiers []tier) {
	var bySide [2][]sieve
	for id, p := range patterns {
		side := p.Tree.Sides()[0]
		bySide[side] = append(bySide[side], newSieve(p, int32(id), side))
	}
	for side, sieves := range bySide {
		slices.SortStableFunc(sieves, func(a, b sieve) int { return cmp.Compare(a.width(), b.width()) })
		for len(sieves) > 0 {
			width := min(sieves[0].width(), maxTierWidth)
			n := slices.IndexFunc(sieves, func(s sieve) bool { return min(s.width(), maxTierWidth) >= width+tierStep })
			if n < 0 || len(sieves)-n < 1<<(width/2)/8 { // the rest make too few chance hits to be worth a tier
				n = len(sieves)
			}
			tiers, sieves = append(tiers, newTier(window.Side(side), sieves[:n], width)), sieves[n:]
		}
	}
	return tiers
}

// newTier splits the last width steps in two, less two between them. If the
// points of the newer half are not all after the difference, which is at most
// two points wide, then those of the older half are all before it. The older
// half is the longer, since an insertion or deletion shifts it: three entries.
func newTier(side window.Side, sieves []sieve, width int) tier {
	newer := max(width-3, 0) / 2
	t := tier{
		side: side, sieves: sieves,
		newer: half{mask: lowBits(newer)},
		older: half{from: uint8(newer + 2), mask: lowBits(width - newer - 2)},
	}
	t.newer.fill(sieves, 1<<Exact)
	t.older.fill(sieves, AllErrors)

	// A few patterns leave even a small gate nearly empty.
	width = min(width, maxGateWidth, 13+bits.Len(uint(len(sieves))))
	t.gateMask, t.gate = lowBits(width), make([]uint64, (1<<width+63)/64)
	for i := range sieves {
		sieves[i].endings(width, func(key uint64) { t.gate[key/64] |= 1 << (key % 64) })
	}
	return t
}

// fill files each pattern as it lies in the windows of those kinds that it allows.
func (h *half) fill(sieves []sieve, kinds Kinds) {
	size := bits.Len(uint(len(sieves) * (1 + bits.OnesCount8(uint8(kinds)))))
	h.shift = uint8(64 - size)
	var entries []uint64 // a bucket, then a member
	for k := range sieves {
		for kind := range Kind(NumKinds) {
			if (sieves[k].kinds & kinds).Has(kind) {
				entries = append(entries, h.bucket(sieves[k].alignedAtStart(kind))<<32|uint64(k))
			}
		}
	}
	slices.Sort(entries)
	h.starts = make([]uint32, 1<<size+1)
	for _, entry := range slices.Compact(entries) {
		h.members = append(h.members, uint32(entry))
		h.starts[entry>>32+1]++
	}
	for bucket := 1; bucket < len(h.starts); bucket++ {
		h.starts[bucket] += h.starts[bucket-1]
	}
}
