package series

import "math"

// Sampler is one symbol's state in one sampling: its last price, open bar or
// unconfirmed pivot. The zero value has seen no tick. The fields are exported
// for checkpoints alone.
type Sampler struct {
	Phase  Phase
	Traded float64 // the size since the last point
	Open   Point   // the last price, the open bar's last tick, or the high so far
	Low    Point   // the low so far, or the last bar closed
}

// Phase is how far a sampler has come. Checkpoints store these numbers.
type Phase uint8

// Only pivots and bars go beyond Started.
const (
	Empty     Phase = iota
	Started         // the first pivot may be a high or a low
	Rising          // the next pivot is a high
	Falling         // the next pivot is a low
	Closed          // the last bar is closed, and none is open
	NumPhases = 5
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

// NoPrice is the price of a tick whose size counts and whose price does not.
var NoPrice = math.NaN()

// Priced reports whether p has a price.
func (p Point) Priced() bool { return !math.IsNaN(p.Price) }

// Push takes the symbol's next tick, given as a point whose volume is its size.
func (s *Sampler) Push(by *Sampling, t Point) (Point, Outcome) {
	if by.Hours != nil && by.Hours.Hides(t.Time) {
		return Point{}, Held
	}
	if !t.Priced() && by.Method != Bars {
		s.Traded += t.Volume
		return Point{}, Held
	}
	switch by.Method {
	case Changes:
		if t.Price == s.Open.Price && s.Phase != Empty {
			s.Traded += t.Volume
			return Point{}, Held
		}
		s.Phase, s.Open.Price = Started, t.Price
	case Bars:
		return s.bar(by, t)
	case Volume:
		if s.Traded+t.Volume < by.Amount*(1-10*rounding) {
			s.Traded += t.Volume
			return Point{}, Held
		}
	case Pivots:
		return s.pivot(by, t)
	case Ticks, Candles:
	}
	t.Volume += s.Traded
	s.Traded = 0
	return t, Known
}

// Unconfirmed reports whether a high or low that may yet become a pivot lies in a stretch of time.
func (s *Sampler) Unconfirmed(from, to int64) bool {
	return s.Phase != Falling && from <= s.Open.Time && s.Open.Time <= to || s.Phase != Rising && from <= s.Low.Time && s.Low.Time <= to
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
