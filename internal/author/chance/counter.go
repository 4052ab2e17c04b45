package chance

import (
	"strings"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Counter measures rates on real ticks. It is a replay's Recorder.
type Counter struct {
	symbols map[string]*symbolCount
	alerts  map[string]int // by rule
}

type symbolCount struct {
	traded      bool
	first, last int64
	points      map[series.Sampling]int
}

// NewCounter returns a Counter that has seen nothing.
func NewCounter() *Counter {
	return &Counter{symbols: map[string]*symbolCount{}, alerts: map[string]int{}}
}

func (c *Counter) symbol(name string) *symbolCount {
	s := c.symbols[name]
	if s == nil {
		s = &symbolCount{points: map[series.Sampling]int{}}
		c.symbols[name] = s
	}
	return s
}

// Point counts a point, as an engine's Observer.
func (c *Counter) Point(symbol string, by series.Sampling, _ series.Point, _ int64) {
	c.symbol(symbol).points[by]++
}

// Record counts a tick and its alerts. It never fails.
func (c *Counter) Record(t *tick.Tick, alerts []alert.Alert) error {
	for i := range alerts {
		c.alerts[alerts[i].Rule]++
	}
	if t.Kind != tick.Trade {
		return nil
	}
	s := c.symbols[string(t.Symbol)] // which, unlike a call, copies nothing
	if s == nil || !s.traded {
		s = c.symbol(string(t.Symbol))
		s.traded, s.first, s.last = true, t.Time, t.Time
	}
	s.first, s.last = min(s.first, t.Time), max(s.last, t.Time)
	return nil
}

// Rates returns the rate of each rule, in order, over the symbols that it
// selects. A symbol counts for the time from its first tick to its last.
func (c *Counter) Rates(all []*rules.Rule) []Rate {
	type selection struct {
		globs    string
		sampling series.Sampling
		cooldown int64
	}
	samples, rates := map[selection]Rate{}, make([]Rate, len(all))
	for i, r := range all {
		key := selection{strings.Join(r.Symbols, "\n"), r.Sample, int64(r.Cooldown)}
		rate, ok := samples[key]
		if !ok {
			rate = c.sample(r)
			samples[key] = rate
		}
		rate.Alerts = c.alerts[r.Name]
		rates[i] = rate
	}
	return rates
}

// sample returns a rule's rate without its alerts.
func (c *Counter) sample(r *rules.Rule) (rate Rate) {
	scales := r.Sample.Scales()
	for name, s := range c.symbols {
		if !r.Symbols.Selects(name) {
			continue
		}
		rate.Days += countedDays(r, (float64(s.last)-float64(s.first))/1e9/secondsPerDay)
		for _, scale := range scales {
			rate.Points += s.points[scale]
		}
	}
	return rate
}
