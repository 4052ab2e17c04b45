package series

import (
	"math"

	"ctwatch/internal/clock"
)

// Never is later than any tick.
const Never = math.MaxInt64

// Add moves a time, and stops at either end of time rather than wrap.
func Add(t, by int64) int64 {
	switch sum := t + by; {
	case by > 0 && sum < t:
		return Never
	case by < 0 && sum > t:
		return math.MinInt64
	default:
		return sum
	}
}

// Bar returns the interval that holds a time. Bars count from the epoch, or
// within hours from the opening, and the close cuts the last one short. There
// a bar of whole days is so many sessions. Candles of whole weeks begin on Monday.
func (s *Sampling) Bar(t int64) (start, end int64) {
	interval, origin, limit := int64(s.Interval), int64(0), int64(Never)
	hours := s.Hours
	if hours == nil && s.Method == Candles && s.Interval > clock.Day {
		hours = UTCDays
	}
	if hours != nil {
		session := hours.Session(t)
		if days := int64(s.Interval / clock.Day); days == 1 {
			return session.Open, session.Close
		} else if days > 1 {
			var early int64 // the days by which the count starts before the epoch's Thursday
			if s.Method == Candles && days%7 == 0 {
				early = 3
				if hours.close > clock.Day { // Sunday evening opens Monday's session
					early++
				}
			}
			first := floorDiv(session.Day+early, days)*days - early
			return hours.moment(first, hours.open), hours.moment(first+days-1, hours.close)
		}
		origin, limit = session.Open, session.Close
	}
	into := (t - origin) % interval
	if into < 0 {
		into += interval
	}
	return Add(t, -into), min(Add(t, interval-into), limit)
}

func (s *Sampler) bar(by *Sampling, t Point) (closed Point, outcome Outcome) {
	if s.Phase != Empty {
		start, end := by.Bar(s.Open.Time)
		switch {
		case t.Time < start || t.Time < end && s.Phase == Closed:
			return Point{}, Late
		case t.Time < end && t.Priced():
			t.Volume += s.Open.Volume
			s.Open = t
			return Point{}, Held
		case t.Time < end:
			s.Open.Volume += t.Volume
			return Point{}, Held
		}
	}
	s.Traded += t.Volume
	if !t.Priced() {
		return Point{}, Held
	}
	if s.Phase == Started {
		closed, outcome = s.Open, Known
		s.Low = closed
	}
	t.Volume, s.Traded = s.Traded, 0
	s.Phase, s.Open = Started, t
	return closed, outcome
}

// Due is the time on the log's clock that closes the open bar, or Never.
func (s *Sampler) Due(by *Sampling) int64 {
	if !by.Timed || s.Phase != Started {
		return Never
	}
	_, end := by.Bar(s.Open.Time)
	return Add(end, int64(by.Grace))
}

// CloseBar closes the open bar, if there is one, without a later tick.
func (s *Sampler) CloseBar(by *Sampling) (Point, bool) {
	if !by.HasBars() || s.Phase != Started {
		return Point{}, false
	}
	s.Phase, s.Low = Closed, s.Open
	return s.Open, true
}

// Rewind forgets an open bar that starts after a time, since the tick that
// opened it was dated ahead. The bar before it stays closed. If that lies ahead
// too, the bar of the true time is closed in its place, so that later ones count.
func (s *Sampler) Rewind(by *Sampling, to int64) {
	if !by.HasBars() || s.Phase != Started {
		return
	}
	if start, _ := by.Bar(s.Open.Time); start <= to {
		return
	}
	s.Phase = Closed
	if s.Low == (Point{}) {
		s.Phase = Empty
	} else if start, _ := by.Bar(s.Low.Time); start > to {
		s.Low.Time = to
	}
	s.Open = s.Low
}

// NextBar returns the start of the bar after the one that holds a time. Within
// hours, the last bar of a session is followed by the first of the next.
func (s *Sampling) NextBar(t int64) int64 {
	if !s.Hours.Hides(t) {
		_, t = s.Bar(t)
	}
	if s.Hours.Hides(t) {
		return s.Hours.Session(t).Next
	}
	return t
}
