package chance

import (
	"fmt"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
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
	candles     map[series.Sampling]int
	// intraday is set once two ticks are nearer than the rows of a daily file,
	// and offMidnight once a tick is not at midnight UTC.
	intraday, offMidnight bool
}

// NewCounter returns a Counter that has seen nothing.
func NewCounter() *Counter {
	return &Counter{symbols: map[string]*symbolCount{}, alerts: map[string]int{}}
}

func (c *Counter) symbol(name string) *symbolCount {
	s := c.symbols[name]
	if s == nil {
		s = &symbolCount{points: map[series.Sampling]int{}, candles: map[series.Sampling]int{}}
		c.symbols[name] = s
	}
	return s
}

// Point counts a point, as an engine's Observer.
func (c *Counter) Point(symbol string, by series.Sampling, _ series.Point, _ int64) {
	c.symbol(symbol).points[by]++
}

// Candle counts a candle, likewise.
func (c *Counter) Candle(symbol string, timeframe series.Sampling, _ series.Candle, _ series.Point) {
	c.symbol(symbol).candles[timeframe]++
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
	const shortestDay = int64(23 * time.Hour) // when the clocks go forward
	s.intraday = s.intraday || t.Time != s.last && max(t.Time-s.last, s.last-t.Time) < shortestDay
	s.offMidnight = s.offMidnight || t.Time%int64(clock.Day) != 0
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
		for _, length := range r.Sample.Timeframes() {
			rate.Candles += s.candles[r.Sample.BarsOf(length)]
		}
	}
	return rate
}

// DatingWarning says how a rule on candles misreads daily rows, or is empty. A
// date without a time is read as midnight, which is no time of trading, and in
// UTC it is still the day before in the Americas.
func (c *Counter) DatingWarning(r *rules.Rule) string {
	hours, zone := r.Sample.Hours, r.Source.Zone
	if r.Sample.Method != series.Candles || hours == nil {
		return ""
	}
	var hidden, early bool
	atMidnight := true
	for name, s := range c.symbols {
		if !r.Symbols.Selects(name) || s.first == s.last {
			continue
		}
		if s.intraday {
			return ""
		}
		atMidnight = atMidnight && !s.offMidnight
		for _, t := range []int64{s.first, s.last} {
			// A session that opens in the evening is known by the date on which it closes.
			closes := time.Unix(0, hours.Session(t).Close-1).In(zone)
			hidden, early = hidden || hours.Hides(t), early || closes.Format(time.DateOnly) < time.Unix(0, t).UTC().Format(time.DateOnly)
		}
	}
	rows := "these daily rows are all dated at midnight UTC"
	switch {
	case hidden && atMidnight && zone != time.UTC:
		return fmt.Sprintf("%s, so its hours, %s %s, hide them; leave hours out, and read the dates with --timezone %[3]s", rows, hours, zone)
	case hidden:
		return fmt.Sprintf("its hours, %s %s, hide these daily rows, which are dated outside them; leave hours out, and check --timezone", hours, zone)
	case early && atMidnight:
		return fmt.Sprintf("%s, so its candles in %s are dated a day early; read the dates with --timezone %[2]s, or leave timezone out", rows, zone)
	default:
		return ""
	}
}
