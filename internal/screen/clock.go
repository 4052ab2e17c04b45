package screen

// A tick dated far ahead would make its symbol's next ticks late, and a few late
// prints after a real pause look just the same. So a leap of the symbol's clock
// is in doubt for a while, and the ticks on its two sides are weighed.

import (
	"math"
	"time"

	"ctwatch/internal/tick"
)

// Leap is the longest step of a symbol's clock that is never doubted. A longer
// one is in doubt until the clock has gone on by as much again.
const Leap = int64(time.Minute)

// The clock is set back when trades in a row fall into the stretch that it has
// leapt over. Against a lone tick that takes againstOne of them. Against several
// it takes againstEach for each, since those are seldom all wrong.
const (
	againstOne, againstEach = 3, 10
	mostBorne               = math.MaxUint8 / againstEach
)

// leaps reports whether a time lies more than a Leap after another.
func leaps(from, to int64) bool { return to > from && uint64(to-from) > uint64(Leap) }

// InDoubt reports whether a time is one of those that setting the clock back would disown.
func (s *State) InDoubt(t int64) bool { return t >= s.GapTo && !leaps(s.GapTo, s.Latest) }

// SetBackSince reports whether the clock's last move out of step set it back, to a time or later.
func (s *State) SetBackSince(t int64) bool { return s.GapFrom == s.GapTo && s.GapTo >= t }

// redate gives a tick the time of its record, where that shows its leap to be
// false. Of ticks in a row that are ahead of their records it does so only to
// the first, since it may be the records' clock that is wrong.
func (s *State) redate(t *tick.Tick, logged int64) (redated bool) {
	ahead := logged > 0 && leaps(logged, t.Time)
	if redated = ahead && s.Dated && !s.Ahead && leaps(s.Latest, t.Time); redated {
		t.Time = max(logged, s.Latest)
	}
	if t.Time >= s.Latest || !s.Dated { // a late one is weighed against the flag first
		s.Ahead = ahead
	}
	return redated
}

func (s *State) advance(to int64) {
	if !s.Dated {
		s.GapFrom, s.GapTo, s.Borne = math.MinInt64, to, 0
	} else if leaps(s.Latest, to) {
		s.GapFrom, s.GapTo, s.Borne = s.Latest, to, 0
	}
	s.Latest, s.Dated, s.Behind, s.Borne = to, true, 0, min(s.Borne+1, mostBorne)
}

// disproves takes a late tick, and reports whether it shows the last leap to be false.
func (s *State) disproves(t *tick.Tick, logged int64) bool {
	// Prints without a price are often reported late. And a record that was
	// written at about the clock's time bears the clock out.
	if t.Kind != tick.Trade || logged > 0 && !leaps(logged, s.GapTo) && !leaps(s.Latest, logged) {
		return false
	}
	if t.Time <= s.GapFrom || !leaps(t.Time, s.GapTo) || !s.InDoubt(s.Latest) {
		s.Behind = 0
		return false
	}
	s.Behind++
	return s.Ahead && !leaps(logged, t.Time) || s.Borne <= 1 && s.Behind >= againstOne || s.Borne > 1 && s.Behind >= againstEach*s.Borne
}

// rewind sets the clock back, and returns the last time that is still believed.
func (s *State) rewind(to int64) (believed int64) {
	if believed = s.GapFrom; believed == math.MinInt64 {
		believed = to
	}
	s.Latest, s.GapFrom, s.GapTo, s.Behind, s.Ahead = to, to, to, 0, false
	return believed
}
