package web

import (
	"maps"
	"sync"
	"time"
)

// tallyMinutes is how far back alerts are counted.
const tallyMinutes = 60

// tally counts each rule's alerts by the minute in which JetStream stored them.
type tally struct {
	mu      sync.Mutex
	since   time.Time // every alert stored since then is counted
	minutes map[int64]map[string]int
}

func minuteOf(t time.Time) int64 { return t.Unix() / 60 }

func (t *tally) reset(since time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.since, t.minutes = since, map[int64]map[string]int{}
}

func (t *tally) add(e *entry) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.since.IsZero() {
		t.since = e.stored
	}
	if e.event == nil {
		return
	}
	minute := minuteOf(e.stored)
	if t.minutes[minute] == nil {
		maps.DeleteFunc(t.minutes, func(old int64, _ map[string]int) bool { return old <= minute-tallyMinutes })
		t.minutes[minute] = map[string]int{}
	}
	t.minutes[minute][e.fields.Rule]++
}

// counts gives each rule that has alerts its count for every minute up to now,
// oldest first, and the time from which the counts are whole.
func (t *tally) counts(now time.Time) (byRule map[string][]int, since time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	first := minuteOf(now) - tallyMinutes + 1
	byRule = map[string][]int{}
	for minute, counts := range t.minutes {
		if minute < first {
			continue
		}
		for rule, n := range counts {
			if byRule[rule] == nil {
				byRule[rule] = make([]int, tallyMinutes)
			}
			byRule[rule][min(minute-first, tallyMinutes-1)] += n // NATS's clock may be ahead
		}
	}
	if t.since.IsZero() {
		return byRule, now
	}
	return byRule, time.Unix(0, max(t.since.UnixNano(), first*int64(time.Minute))).UTC()
}
