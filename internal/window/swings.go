package window

// A swing high of strength k is a candle whose high is above those of the k
// candles before it, and not below those of the k after it. In the max tree of
// the highs that is a PD and a reverse PD which both exceed k. A swing low is
// the same in the min tree of the lows.
//
// So one deque for each tree serves every strength. A new candle pops the
// members that it beats, which gives them their reverse PD, and the member that
// stays gives it its PD. Each candle enters and leaves a deque once. What is
// left for a strength is to look at the one candle that lies k back.

import (
	"iter"
	"slices"

	"ctwatch/internal/series"
)

// Swings finds the turning points of one symbol's candles, at every strength.
// The zero value has seen no candle. The fields are exported for checkpoints alone.
type Swings struct {
	Count  uint64                        // of candles so far
	Recent [series.MaxStrength + 2]Entry // by their number, modulo the length
	Deques [2][]Member                   // by Side, each tree's right branch from its root down
	Legs   [len(series.Strengths)]Leg
}

// Entry is a recent candle in both trees. Its arrays go by Side.
type Entry struct {
	Time   int64
	Volume float64
	Prices [2]float64 // the low and the high
	Wicks  [2]float32
	Stood  [2]uint16 // PD less one; without a parent, the number of candles before it
	Beaten [2]bool   // it has a reverse PD
}

// Member is a candle that no later one has beaten.
type Member struct {
	Number uint64
	Price  float64
}

// Leg is what has passed at one strength since its last point.
type Leg struct {
	Started bool // there has been a point
	From    Side // the kind of that point
	Candles uint32
	Volume  float64
	// Turn is the leg's extreme of the other kind; its Gap is 0 until there is one.
	// It becomes a point if the next swing is of the same kind as the last.
	Turn Turn
}

// Turn is a point on candles.
type Turn struct {
	series.Point
	series.Swing
}

// Found is a point that a candle has made known.
type Found struct {
	Turn
	Strength int   // its place among series.Strengths
	Age      int64 // the candles from its own to that one
}

// beats reports whether a price lies beyond another, on the side of a tree's root.
func (s Side) beats(price, other float64) bool {
	if s == Max {
		return price > other
	}
	return price < other
}

// Push takes the next closed candle, and appends the points that it makes
// known: at most two for a strength, in their order.
func (s *Swings) Push(c *series.Candle, found []Found) []Found {
	*s.entry(s.Count) = Entry{
		Time: c.Time, Volume: c.Volume, Prices: [2]float64{Min: c.Low, Max: c.High},
		Wicks: [2]float32{Min: float32(min(c.Open, c.Close) - c.Low), Max: float32(c.High - max(c.Open, c.Close))},
	}
	s.enter(Min)
	s.enter(Max)
	for i, k := range series.Strengths {
		if uint64(k) > s.Count {
			break
		}
		found = s.Legs[i].take(s.entry(s.Count-uint64(k)), i, found)
	}
	s.Count++
	return found
}

func (s *Swings) entry(number uint64) *Entry { return &s.Recent[number%uint64(len(s.Recent))] }

// Entries yields, oldest first, the recent candles that can still become swings.
func (s *Swings) Entries() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for back := min(s.Count, series.MaxStrength); back > 0 && yield(s.entry(s.Count-back)); back-- {
		}
	}
}

// enter puts the newest candle into one side's deque.
func (s *Swings) enter(side Side) {
	deque, newest := s.Deques[side], s.entry(s.Count)
	for len(deque) > 0 && side.beats(newest.Prices[side], deque[len(deque)-1].Price) {
		if number := deque[len(deque)-1].Number; s.Count-number <= series.MaxStrength {
			s.entry(number).Beaten[side] = true
		}
		deque = deque[:len(deque)-1]
	}
	stood := s.Count
	if len(deque) > 0 {
		stood -= deque[len(deque)-1].Number + 1
	}
	newest.Stood[side] = uint16(min(stood, series.MaxStood))
	// Members that are too old to matter leave together, once they are half of
	// the deque. So moving the rest costs no more than they did.
	if half := len(deque) / 2; half > 0 && s.Count-deque[half-1].Number > series.MaxStood {
		deque = slices.Delete(deque, 0, half)
	}
	s.Deques[side] = append(deque, Member{s.Count, newest.Prices[side]})
}

// take judges the candle that lies as many back as the leg's strength.
func (l *Leg) take(c *Entry, strength int, found []Found) []Found {
	k := series.Strengths[strength]
	l.Candles, l.Volume = min(l.Candles+1, series.MaxGap), l.Volume+c.Volume
	low, high := int(c.Stood[Min]) >= k && !c.Beaten[Min], int(c.Stood[Max]) >= k && !c.Beaten[Max]
	side := 1 - l.From
	switch {
	case !low && !high:
		if l.Turn.Gap == 0 || side.beats(c.Prices[side], l.Turn.Price) {
			l.Turn = l.turn(c, side)
		}
		return found
	// A candle that is both counts as the one that it has stood longer as.
	case !high || low && c.Stood[Min] > c.Stood[Max]:
		side = Min
	case !low || c.Stood[Max] > c.Stood[Min]:
		side = Max
	}
	// Only a leg that was taken over from a warm-up can lack a turn here.
	if l.Started && side == l.From && l.Turn.Gap > 0 {
		l.Candles, l.Volume = l.Candles-l.Turn.Gap, l.Volume-l.Turn.Volume
		found = append(found, Found{l.Turn, strength, int64(k) + int64(l.Candles)})
	}
	found = append(found, Found{l.turn(c, side), strength, int64(k)})
	*l = Leg{Started: true, From: side}
	return found
}

func (l *Leg) turn(c *Entry, side Side) Turn {
	return Turn{series.Point{Time: c.Time, Price: c.Prices[side], Volume: l.Volume}, series.Swing{Gap: l.Candles, Stood: c.Stood[side], Wick: c.Wicks[side]}}
}
