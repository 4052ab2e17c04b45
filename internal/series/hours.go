package series

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// Hours are the same stretch of each day on a zone's clock, which is called a
// session. A session opens at the first moment when the clock shows its opening
// time or later, and closes likewise: that settles the times which daylight
// saving skips or repeats.
type Hours struct {
	open, close time.Duration // past midnight; close is later, by up to a day
	zone        *time.Location
	spelling    string
	key         string
	cache       [64]atomic.Pointer[Session] // by the hour
}

// Session is the stretch of time from one opening to the next.
type Session struct {
	Day               int64 // the opening's date, in days since the epoch
	Open, Close, Next int64
}

// interned makes equal hours one pointer, so that samplings compare with ==.
var interned sync.Map

// ParseHours reads hours such as 09:30-16:00. They cross midnight unless the
// second time is the later, so 17:00-17:00 is a whole day from five.
func ParseHours(word string, zone *time.Location) (*Hours, error) {
	from, to, _ := strings.Cut(strings.ReplaceAll(word, "–", "-"), "-")
	opening, errOpen := ParseClock(strings.TrimSpace(from))
	closing, errClose := ParseClock(strings.TrimSpace(to))
	if errOpen != nil || errClose != nil || opening == clock.Day {
		return nil, fmt.Errorf(`%s is not two times of day such as "09:30-16:00"`, text.Excerpt(word))
	}
	return newHours(opening, closing, zone), nil
}

// Days returns the hours whose sessions are a zone's whole days.
func Days(zone *time.Location) *Hours { return newHours(0, clock.Day, zone) }

// UTCDays is Days in UTC.
var UTCDays = Days(time.UTC)

// AllDay reports whether the hours are nil, or a zone's days from midnight to midnight.
func (h *Hours) AllDay() bool { return h == nil || h.open == 0 && h.close == clock.Day }

func newHours(opening, closing time.Duration, zone *time.Location) *Hours {
	spelling := spellClock(opening) + "-" + spellClock(closing)
	if closing <= opening {
		closing += clock.Day
	}
	key := fmt.Sprintf("%d-%d %s", opening, closing, zone)
	h, ok := interned.Load(key)
	if !ok {
		h, _ = interned.LoadOrStore(key, &Hours{open: opening, close: closing, zone: zone, spelling: spelling, key: key})
	}
	return h.(*Hours)
}

// ParseClock reads a time of day, up to 24:00, as the time that a clock shows past midnight.
func ParseClock(word string) (time.Duration, error) {
	if word == "24:00" {
		return clock.Day, nil
	}
	for _, layout := range []string{"15:04", "15:04:05"} {
		if t, err := time.Parse(layout, word); err == nil {
			return t.Sub(t.Truncate(clock.Day)), nil
		}
	}
	return 0, fmt.Errorf(`%s is not a time of day such as "09:30" or "15:59:30"`, text.Excerpt(word))
}

func spellClock(d time.Duration) string {
	if d == clock.Day {
		return "24:00"
	}
	return strings.TrimSuffix(time.Time{}.Add(d).Format(time.TimeOnly), ":00")
}

// String spells the hours as a rule does, without the zone.
func (h *Hours) String() string { return h.spelling }

// Hides reports whether a time is outside the hours. Nil hours hide nothing.
func (h *Hours) Hides(t int64) bool { return h != nil && t >= h.Session(t).Close }

// Session returns the latest session that has opened by a time.
func (h *Hours) Session(t int64) *Session {
	slot := &h.cache[uint64(t)/uint64(time.Hour)%uint64(len(h.cache))]
	if s := slot.Load(); s != nil && s.Open <= t && t < s.Next {
		return s
	}
	s := &Session{Day: floorDiv(t, int64(clock.Day)) - 3}
	for s.Next = h.moment(s.Day+1, h.open); s.Next <= t && s.Next != Never; s.Next = h.moment(s.Day+1, h.open) {
		s.Day++
	}
	s.Open, s.Close = h.moment(s.Day, h.open), h.moment(s.Day, h.close)
	slot.Store(s)
	return s
}

// moment is the first at which the zone's clock has reached a time past a day's midnight.
func (h *Hours) moment(day int64, past time.Duration) int64 {
	shown := time.Unix(day*int64(clock.Day/time.Second), 0).Add(past)
	for t := shown.Add(-clock.Day).In(h.zone); ; {
		_, offset := t.Zone()
		start, end := t.ZoneBounds()
		if !end.IsZero() && !end.After(t) { // as past the zone's table, on the last day of a leap year
			end = t.Add(time.Hour)
		}
		reached := shown.Add(-time.Duration(offset) * time.Second)
		if reached.Before(start) { // the clocks leapt over it
			reached = start
		}
		if end.IsZero() || reached.Before(end) {
			return int64(reached.Sub(time.Unix(0, 0))) // which, unlike UnixNano, never wraps
		}
		t = end
	}
}

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}
