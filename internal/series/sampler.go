package series

import "math"

// Sampler is one symbol's state in one sampling: its last price, open bar or
// unconfirmed pivot. The zero value has seen no tick. The fields are exported
// for checkpoints alone.
type Sampler struct {
	Phase  Phase
	Traded float64 // the size since the last point
	Open   Point   // the last price, the open bar's last tick, or the high so far
	Low    Point   // the low so far
	Start  int64   // when the open bar began
}

// Phase is how far a sampler has come. Checkpoints store these numbers.
type Phase uint8

// Only pivots go beyond Started.
const (
	Empty   Phase = iota
	Started       // the first pivot may be a high or a low
	Rising        // the next pivot is a high
	Falling       // the next pivot is a low
)

// Outcome is what became of a tick.
type Outcome uint8

// A tick makes at most one point known.
const (
	Held  Outcome = iota // no new point
	Known                // a point is known
	Late                 // older than the open bar, and left out
)

// rounding forgives what binary fractions lose, so that ten trades of 0.1 make
// a volume of 1, and 0.3 to 0.2 is a move of 0.1. It is relative, and finer
// than the 12 digits that any price or size carries.
const rounding = 1e-13

// Push takes the symbol's next tick, given as a point whose volume is its size.
func (s *Sampler) Push(by *Sampling, t Point) (Point, Outcome) {
	switch by.Method {
	case Changes:
		if t.Price == s.Open.Price && s.Phase != Empty {
			s.Traded += t.Volume
			return Point{}, Held
		}
		s.Phase, s.Open.Price = Started, t.Price
	case Bars:
		return s.bar(int64(by.Interval), t)
	case Volume:
		if s.Traded+t.Volume < by.Amount*(1-10*rounding) {
			s.Traded += t.Volume
			return Point{}, Held
		}
	case Pivots:
		return s.pivot(by, t)
	case Ticks:
	}
	t.Volume += s.Traded
	s.Traded = 0
	return t, Known
}

func (s *Sampler) bar(interval int64, t Point) (Point, Outcome) {
	closed, outcome := Point{}, Held
	if s.Phase != Empty {
		if uint64(t.Time-s.Start) < uint64(interval) {
			t.Volume += s.Open.Volume
			s.Open = t
			return Point{}, Held
		}
		if t.Time < s.Open.Time {
			return Point{}, Late
		}
		closed, outcome = s.Open, Known
	}
	into := t.Time % interval
	if into < 0 {
		into += interval
	}
	s.Phase, s.Open, s.Start = Started, t, t.Time-into
	return closed, outcome
}

// pivot dates a high or low by the first tick that reached it.
func (s *Sampler) pivot(by *Sampling, t Point) (Point, Outcome) {
	s.Traded += t.Volume
	t.Volume = s.Traded
	if s.Phase == Empty {
		s.Phase, s.Open, s.Low = Started, t, t
	}
	var pivot Point
	switch {
	case s.Phase != Falling && by.cameBack(s.Open.Price, s.Open.Price-t.Price):
		pivot, s.Phase = s.Open, Falling
	case s.Phase != Rising && by.cameBack(s.Low.Price, t.Price-s.Low.Price):
		pivot, s.Phase = s.Low, Rising
	default:
		if t.Price > s.Open.Price {
			s.Open = t
		}
		if t.Price < s.Low.Price {
			s.Low = t
		}
		return Point{}, Held
	}
	s.Traded -= pivot.Volume
	t.Volume = s.Traded
	s.Open, s.Low = t, t
	return pivot, Known
}

// cameBack reports whether a move away from an extreme confirms it. The
// conversions forbid fused multiply-adds, which would round differently on
// different processors.
func (s *Sampling) cameBack(extreme, move float64) bool {
	needed := s.Amount
	if s.Percent {
		needed = float64(math.Abs(extreme) * s.Amount / 100)
	}
	return move > 0 && move >= needed-float64(math.Abs(extreme)*rounding)
}
