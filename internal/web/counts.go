package web

import (
	"maps"
	"sync"
	"time"
)

// countedMinutes is how far back alerts are counted.
const countedMinutes = 60

// minuteCounts counts each rule's alerts by the minute in which JetStream stored them.
type minuteCounts struct {
	mu      sync.Mutex
	since   time.Time // every alert stored since then is counted
	minutes map[int64]map[string]int
}

func minuteOf(t time.Time) int64 { return t.Unix() / 60 }

func (c *minuteCounts) reset(since time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.since, c.minutes = since, map[int64]map[string]int{}
}

func (c *minuteCounts) add(e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.since.IsZero() {
		c.since = e.stored
	}
	if e.event == nil {
		return
	}
	minute := minuteOf(e.stored)
	if c.minutes[minute] == nil {
		maps.DeleteFunc(c.minutes, func(old int64, _ map[string]int) bool { return old <= minute-countedMinutes })
		c.minutes[minute] = map[string]int{}
	}
	c.minutes[minute][e.fields.Rule]++
}

// byRule gives each rule that has alerts its count for every minute up to now,
// oldest first, and the time from which the counts are whole.
func (c *minuteCounts) byRule(now time.Time) (series map[string][]int, since time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := minuteOf(now) - countedMinutes + 1
	series = map[string][]int{}
	for minute, counts := range c.minutes {
		if minute < first {
			continue
		}
		for rule, n := range counts {
			if series[rule] == nil {
				series[rule] = make([]int, countedMinutes)
			}
			series[rule][min(minute-first, countedMinutes-1)] += n // NATS's clock may be ahead
		}
	}
	if c.since.IsZero() {
		return series, now
	}
	return series, time.Unix(0, max(c.since.UnixNano(), first*int64(time.Minute))).UTC()
}
