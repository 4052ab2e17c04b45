package matchers

import (
	"math/bits"

	"ctwatch/internal/window"
)

// maxSieved is the longest pattern whose windows all fit in a trace.
const maxSieved = 62

// sieve is what a pattern's tree says about the trace of a window that matches
// it: every step, and at a peak, where PD is 2 or is not, the skip over it too.
type sieve struct {
	window.Trace
	pattern int32
	length  uint16
	kinds   Kinds
}

func newSieve(p Pattern, id int32, side window.Side) sieve {
	return sieve{window.Of(p.Values).Trace(side), id, uint16(len(p.Values)), p.Errors.With(Exact)}
}

func lowBits(n int) uint64 { return 1<<max(n, 0) - 1 }

// peaksOf marks each step down that follows a step up.
func peaksOf(steps uint64) uint64 { return steps >> 1 &^ steps }

// width is the number of steps that every window of the pattern has.
func (s *sieve) width() int {
	if s.kinds.Has(Deletion) {
		return int(s.length) - 2
	}
	return int(s.length) - 1
}

// alignedAtStart is the pattern's trace, moved to where its first points lie in
// a window of this kind.
func (s *sieve) alignedAtStart(kind Kind) window.Trace {
	switch kind {
	case Insertion:
		return window.Trace{Steps: s.Steps << 1, Skips: s.Skips << 1}
	case Deletion:
		return window.Trace{Steps: s.Steps >> 1, Skips: s.Skips >> 1}
	default:
		return s.Trace
	}
}

// endings calls add with every value that the last width steps of a matching
// window can have. The points after the difference keep the pattern's last
// steps, those before it keep its first steps, and the steps between are free.
func (s *sieve) endings(width int, add func(steps uint64)) {
	m := int(s.length)
	add(s.Steps & lowBits(width))
	for kind := Swap; kind <= Deletion; kind++ {
		// A longer tail leaves all these steps as the exact match has them.
		for tail := 0; s.kinds.Has(kind) && tail <= min(width, kind.Intact(m)); tail++ {
			head := kind.Intact(m) - tail
			kept, free := lowBits(tail-1), lowBits(kind.WindowLen(m)-max(head, 1))
			steps := s.Steps&kept | s.alignedAtStart(kind).Steps&^free
			free &^= kept
			if kind == Swap { // the step between the swapped points turns round
				free &^= 1 << tail
				steps |= ^s.Steps & (1 << tail)
			}
			for choice := free; ; choice = (choice - 1) & free {
				add((steps | choice) & lowBits(width))
				if choice == 0 {
					break
				}
			}
		}
	}
}

// passes returns the allowed kinds that a window's trace does not rule out. It
// is the lcp + lcs test on bits, which can only overstate both lengths.
func (s *sieve) passes(t window.Trace) Kinds {
	m := uint(s.length)
	if m > maxSieved {
		return s.kinds
	}
	peaks := peaksOf(s.Steps) & (1<<((m-2)&63) - 1)
	tail := uint(bits.TrailingZeros64((t.Steps^s.Steps)<<1 | (t.Skips^s.Skips)&peaks<<2 | 1<<(m&63)))
	// head bounds the common prefix, given a window's trace lined up with the
	// pattern's start. The shift brings the first step to the top bit.
	head := func(steps, skips uint64) uint {
		return 1 + uint(bits.LeadingZeros64((steps^s.Steps|(skips^s.Skips)&peaks)<<((65-m)&63)))
	}
	equal := tail + head(t.Steps, t.Skips)
	longer := tail + head(t.Steps>>1, t.Skips>>1)
	shorter := tail + head(t.Steps<<1, t.Skips<<1)
	if max(equal, longer, shorter)+2 < m {
		return 0
	}
	var kinds Kinds
	if equal+2 >= m {
		kinds |= 1 << Swap
	}
	if equal+1 >= m {
		kinds |= 1<<Exact | 1<<Mismatch
	}
	if longer >= m {
		kinds |= 1 << Insertion
	}
	if shorter+1 >= m {
		kinds |= 1 << Deletion
	}
	return kinds & s.kinds
}
