// Package screen keeps false ticks from the rules: late ones, re-sent ones and
// lone jumps. It goes by one symbol's ticks alone, so a replay drops what the
// live run dropped.
package screen

import (
	"math"
	"slices"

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

// Counts say what a screen has found.
type Counts struct {
	Back    uint64 // ticks dated before their symbol's latest, dropped or not
	Resent  uint64 // ticks dropped as copies of earlier ones
	Jumps   uint64 // jumps that the next tick did not confirm
	Rewinds uint64 // ticks found to be dated ahead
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
	Borne          uint8   // ticks that bear the last leap out, its own included
	Ahead          bool    // the latest tick was dated over a Leap after its record
	calm           bool    // no option, doubt or lack of a price stands in the way of Plain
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
	// These are valid until the next call.
	Released tick.Tick
	Believed int64 // after a Rewind, the symbol's last time before the false one
}

// Plain is Judge for the usual tick, which passes and needs no more. It is
// small enough to be inlined. If it reports false, it has done nothing.
func (c *Screen) Plain(s *State, t *tick.Tick, logged int64) bool {
	if uint64(t.Time-s.Latest) > uint64(Leap) || !s.calm || t.Kind != tick.Trade || logged > 0 && t.Time-logged > Leap {
		return false
	}
	s.Latest, s.Price, s.Behind, s.plain = t.Time, t.Price, 0, true
	return true
}

// Prepare suits a state to the options. It must be called on a new state and on
// a restored one.
func (c *Screen) Prepare(s *State) {
	s.calm = false
	switch {
	case c.Options == Options{}:
		s.Memory = nil
	case s.Memory == nil:
		s.Memory = &Memory{}
	}
}

// Judge takes a symbol's next tick, which is no heartbeat, and its record's
// timestamp or 0. It may change the tick: an odd lot becomes a trade or a print
// without a price, and a time that the record shows to be false is corrected.
func (c *Screen) Judge(s *State, t *tick.Tick, logged int64) Verdict {
	v := c.judge(s, t, logged)
	s.calm = c.Options == Options{} && s.Priced && !s.Ahead && (s.Borne == mostBorne || !s.InDoubt(s.Latest))
	return v
}

func (c *Screen) judge(s *State, t *tick.Tick, logged int64) (v Verdict) {
	s.RoundLot, s.plain = s.LastRoundLot(), false
	if s.redate(t, logged) {
		c.Rewinds++
	}
	t.SettleOddLot(&s.RoundLot)
	if c.resent(s, t) || c.repeated(s, t) {
		c.Resent++
		return 0
	}
	switch {
	case !s.Dated || t.Time >= s.Latest:
		s.advance(t.Time)
	case s.disproves(t, logged):
		c.Rewinds++
		v, c.Believed = Rewind, s.rewind(t.Time)
		if m := s.Memory; m != nil && m.Held.Time > t.Time {
			m.Held.Time = c.Believed
		}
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
