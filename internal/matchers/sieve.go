package matchers

import (
	"math/bits"
	"slices"

	"ctwatch/internal/window"
)

// maxSieved is the longest pattern whose windows all fit in a trace.
const maxSieved = 62

// sieve is what a pattern's tree says about the trace of a window that matches
// it: every step, and at a peak, where PD is 2 or is not, the skip over it too.
type sieve struct {
	window.Trace
	peaks  uint64 // the skips that the tree fixes
	length uint16
	kinds  Kinds
}

func newSieve(p Pattern, side window.Side) sieve {
	s := sieve{Trace: window.Of(p.Values).Trace(side), length: uint16(len(p.Values)), kinds: p.Errors.With(Exact)}
	s.peaks = ^s.Steps & (s.Steps >> 1) & lowBits(len(p.Values)-2)
	return s
}

func lowBits(n int) uint64 { return 1<<max(n, 0) - 1 }

// keyWidth is the number of steps that every window of the pattern has.
func (s *sieve) keyWidth() int {
	if s.kinds.Has(Deletion) {
		return min(int(s.length)-2, maxKeyWidth)
	}
	return min(int(s.length)-1, maxKeyWidth)
}

// keys returns every value that the last width steps of a matching window can
// have. The points after the difference keep the pattern's last steps, those
// before it keep its first steps, and the steps between are free.
func (s *sieve) keys(keys []uint64, width int) []uint64 {
	m := int(s.length)
	keys = append(keys, s.Steps&lowBits(width))
	for kind := Swap; kind <= Deletion; kind++ {
		if !s.kinds.Has(kind) {
			continue
		}
		n := kind.WindowLen(m)
		// A longer tail leaves the whole key as the exact match has it.
		for tail := 0; tail <= min(width, kind.Intact(m)); tail++ {
			head := kind.Intact(m) - tail
			kept, free := lowBits(tail-1), lowBits(n-max(head, 1))
			key := s.Steps&kept | s.Steps<<1>>(1+m-n)&^free
			free &^= kept
			if kind == Swap { // the step between the swapped points turns round
				free &^= 1 << tail
				key |= ^s.Steps & (1 << tail)
			}
			for choice := free; ; choice = (choice - 1) & free {
				keys = append(keys, (key|choice)&lowBits(width))
				if choice == 0 {
					break
				}
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// passes returns the allowed kinds that a window's trace does not rule out. It
// is the lcp + lcs test on bits, which can only overstate both lengths.
func (s *sieve) passes(t window.Trace) Kinds {
	m := uint(s.length)
	if m > maxSieved {
		return s.kinds
	}
	tail := uint(bits.TrailingZeros64((t.Steps^s.Steps)<<1 | (t.Skips^s.Skips)&s.peaks<<2 | 1<<m))
	var kinds Kinds
	switch common := tail + s.head(t, m); {
	case common >= m-1:
		kinds = exactOrSwap | 1<<Mismatch
	case common == m-2:
		kinds = 1 << Swap
	}
	if tail+s.head(t, m+1) >= m {
		kinds |= 1 << Insertion
	}
	if tail+s.head(t, m-1) >= m-1 {
		kinds |= 1 << Deletion
	}
	return kinds & s.kinds
}

// head bounds the common prefix of the pattern and the window of the last n points.
func (s *sieve) head(t window.Trace, n uint) uint {
	text, pattern := (65-n)&63, (65-uint(s.length))&63 // bring each one's first step to the top bit
	differ := (t.Steps<<text ^ s.Steps<<pattern) | (t.Skips<<text^s.Skips<<pattern)&(s.peaks<<pattern)
	return 1 + uint(bits.LeadingZeros64(differ))
}
