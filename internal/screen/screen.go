// Package screen keeps false ticks from the rules: late ones, re-sent ones and
// lone jumps. It goes by one symbol's ticks alone, so a replay drops what the
// live run dropped.
package screen

import (
	"math"
	"slices"
	"time"

	"ctwatch/internal/tick"
)

// Options say which ticks to drop. The zero value drops none.
type Options struct {
	// DropLate drops a tick that is dated before its symbol's latest, and one
	// that has the time and id of an earlier tick; without ids, see repeated.
	DropLate bool
	// DropResent drops a tick that has one of its symbol's last MaxIDs ids,
	// unless it is dated after them all.
	DropResent bool
	// MaxJump is a percentage. A tick that moves the price by more waits for
	// the next, and counts only if that is nearer to it than to the old price.
	MaxJump float64
}

// MaxIDs is how many trades back a re-sent one is recognised.
const MaxIDs = 1000

// A tick dated far ahead would make its symbol's next ticks late. So the clock
// is set back when rewindAfter ticks in a row fall into the stretch that it has
// just leapt over, all more than a leap before its end.
const (
	leap        = uint64(time.Minute)
	rewindAfter = 3
)

// Counts say what a screen has found.
type Counts struct {
	Back    uint64 // ticks dated before their symbol's latest, dropped or not
	Resent  uint64 // ticks dropped as copies of earlier ones
	Jumps   uint64 // jumps that the next tick did not confirm
	Rewinds uint64 // clocks set back after a tick that was dated ahead
}

// Add adds other counts to c.
func (c *Counts) Add(other Counts) {
	c.Back, c.Resent, c.Jumps, c.Rewinds = c.Back+other.Back, c.Resent+other.Resent, c.Jumps+other.Jumps, c.Rewinds+other.Rewinds
}

// State is what is known of one symbol. The zero value has seen no tick. The
// fields are exported for checkpoints, and to be read.
type State struct {
	Latest         int64   // the symbol's clock: the time of its latest tick
	Price          float64 // of the last tick that passed
	Dated, Priced  bool    // those two are set
	Behind         uint8   // ticks in a row that fell into the gap
	plain          bool    // the latest tick passed Plain, which leaves RoundLot behind to touch less memory
	GapFrom, GapTo int64   // the clock's last leap
	RoundLot       int64   // see LastRoundLot
	Memory         *Memory // nil unless an option needs it
}

// LastRoundLot is the time of the last trade that had a price and was no odd lot.
func (s *State) LastRoundLot() int64 {
	if s.plain {
		return s.Latest
	}
	return s.RoundLot
}

// Memory is the part of a State that only options need.
type Memory struct {
	IDs     []uint64 // oldest first
	Holding bool
	Held    tick.Tick // a jump; without its symbol
}

// Verdict is what to do about a tick, in the order of its bits.
type Verdict uint8

// A tick without Pass has been dropped or is being held.
const (
	Rewind  Verdict = 1 << iota // forget what is dated after this tick
	Release                     // take Screen.Released, a jump that this tick confirms
	Pass                        // take the tick
)

// Screen judges the ticks of any number of symbols.
type Screen struct {
	Options
	Counts
	Released tick.Tick // valid until the next call
}

// Plain is Judge for the usual tick, which passes and needs no more. It is
// small enough to be inlined. If it reports false, it has done nothing.
func (c *Screen) Plain(s *State, t *tick.Tick) bool {
	if uint64(t.Time-s.Latest) > leap || c.DropLate || c.DropResent || c.MaxJump > 0 || !s.Priced || t.Kind != tick.Trade {
		return false
	}
	s.Latest, s.Price, s.Behind, s.plain = t.Time, t.Price, 0, true
	return true
}

// Prepare suits a state to the options. It must be called on a new state and on
// a restored one.
func (c *Screen) Prepare(s *State) {
	switch {
	case c.Options == Options{}:
		s.Memory = nil
	case s.Memory == nil:
		s.Memory = &Memory{}
	}
}

// Judge takes a symbol's next tick, which is no heartbeat. If that is an odd lot,
// it becomes a trade or a print without a price.
func (c *Screen) Judge(s *State, t *tick.Tick) (v Verdict) {
	s.RoundLot, s.plain = s.LastRoundLot(), false
	t.SettleOddLot(&s.RoundLot)
	if c.resent(s, t) || c.repeated(s, t) {
		c.Resent++
		return 0
	}
	switch {
	case !s.Dated || t.Time >= s.Latest:
		s.advance(t.Time)
	case s.rewinds(t.Time):
		c.Rewinds++
		v = Rewind
	default:
		c.Back++
		if c.DropLate {
			return 0
		}
	}
	if t.Kind != tick.Trade {
		return v | Pass
	}
	if c.MaxJump > 0 && s.Priced {
		return v | c.judgeJump(s, t)
	}
	s.Price, s.Priced = t.Price, true
	return v | Pass
}

func (c *Screen) resent(s *State, t *tick.Tick) bool {
	if t.ID == 0 || !c.DropResent && !c.DropLate {
		return false
	}
	m, newest := s.Memory, !s.Dated || t.Time > s.Latest
	if !newest && slices.Contains(m.IDs, t.ID) {
		return true
	}
	if newest && !c.DropResent { // the time alone will tell the older ones
		m.IDs = m.IDs[:0]
	}
	m.remember(t.ID)
	return false
}

func (s *State) advance(to int64) {
	if !s.Dated {
		s.GapFrom, s.GapTo = math.MinInt64, to
	} else if uint64(to-s.Latest) > leap {
		s.GapFrom, s.GapTo = s.Latest, to
	}
	s.Latest, s.Dated, s.Behind = to, true, 0
}

// rewinds takes the time of a late tick, and reports whether it set the clock back.
func (s *State) rewinds(to int64) bool {
	if to <= s.GapFrom || to >= s.GapTo || uint64(s.GapTo-to) <= leap || uint64(s.Latest-s.GapTo) > leap {
		s.Behind = 0
		return false
	}
	s.Behind++
	if s.Behind < rewindAfter {
		return false
	}
	s.Latest, s.GapFrom, s.GapTo, s.Behind = to, to, to, 0
	return true
}

func (c *Screen) judgeJump(s *State, t *tick.Tick) (v Verdict) {
	m := s.Memory
	if m.Holding && math.Abs(t.Price-m.Held.Price) < math.Abs(t.Price-s.Price) {
		v, s.Price, c.Released = Release, m.Held.Price, m.Held
		c.Released.Symbol = t.Symbol
	} else if m.Holding {
		c.Jumps++
	}
	const rounding = 1 + 1e-12 // so that 100 to 100.3 is no more than 0.3%
	m.Holding = math.Abs(t.Price-s.Price)*100 > math.Abs(s.Price)*c.MaxJump*rounding
	if m.Holding {
		m.Held = *t
		m.Held.Symbol, m.Held.ID = nil, 0
		return v
	}
	s.Price = t.Price
	return v | Pass
}
