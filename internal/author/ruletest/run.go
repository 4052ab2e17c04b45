package ruletest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/author/explain"
	"ctwatch/internal/clock"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Run feeds the case's ticks to a new engine. It returns nothing if the test
// passes, and otherwise the lines that say how it failed and why.
func (c *Case) Run(algorithm matchers.Algorithm) (difference []string, err error) {
	got, err := c.play(algorithm)
	if err != nil {
		return nil, err
	}
	if got.conditionError != nil {
		return []string{"the condition failed to run: " + got.conditionError.Error()}, nil
	}
	if slices.EqualFunc(c.Alerts, got.alerts, Expectation.metBy) {
		return nil, nil
	}
	difference = append(compare(c.Alerts, got.alerts), c.listPoints(got)...)
	if len(got.alerts) >= len(c.Alerts) {
		return difference, nil
	}
	if algorithm == matchers.Index { // which passes over the matches that cannot fire
		got, err = c.play(matchers.PD)
		if err != nil {
			return nil, err
		}
	}
	return append(difference, c.whyFewer(got)...), nil
}

// outcome is what a rule made of a case's ticks.
type outcome struct {
	alerts         []Expectation
	points         map[string]map[series.Sampling][]series.Point // by symbol and scale
	candles        map[timeframe][]int64                         // the starts of those that have closed
	sent, heldBack []*explain.Decision
	conditionError error
}

// timeframe is one symbol's candles of one length.
type timeframe struct {
	symbol string
	length time.Duration
}

func (o *outcome) candle(symbol string, by series.Sampling, c series.Candle, _ series.Point) {
	key := timeframe{symbol, by.Interval}
	o.candles[key] = append(o.candles[key], c.Time)
}

func (o *outcome) point(symbol string, scale series.Sampling, p series.Point, _ int64) {
	if o.points[symbol] == nil {
		o.points[symbol] = map[series.Sampling][]series.Point{}
	}
	o.points[symbol][scale] = append(o.points[symbol][scale], p)
}

func (o *outcome) decided(d *explain.Decision) {
	o.conditionError = cmp.Or(o.conditionError, d.Err)
	if d.Outcome == engine.Sent {
		o.sent = append(o.sent, d)
	} else {
		o.heldBack = append(o.heldBack, d)
	}
}

func (c *Case) play(algorithm matchers.Algorithm) (*outcome, error) {
	o := &outcome{points: map[string]map[series.Sampling][]series.Point{}, candles: map[timeframe][]int64{}}
	program, err := engine.Compile([]*rules.Rule{c.Rule}, algorithm)
	if err != nil {
		return nil, err
	}
	e := engine.New(program, engine.DefaultLimits)
	follower := explain.Follower{Engine: e, Decided: o.decided}
	e.Observe(engine.Observer{Point: o.point, Candle: o.candle, Step: follower.Step})
	source := tick.Source{File: c.File}
	for i := range c.Ticks {
		alerts, err := follower.Push(&c.Ticks[i], &tick.Position{Source: &source, Offset: int64(i + 1)})
		if err != nil {
			return nil, err
		}
		for j := range alerts {
			o.alerts = append(o.alerts, describe(&alerts[j]))
		}
	}
	follower.End()
	return o, nil
}

// listPoints gives one line to neighbouring scales that have the same prices.
func (c *Case) listPoints(got *outcome) (lines []string) {
	if c.Rule.Sample.Method == series.Candles {
		return c.listSwings(got)
	}
	scales := c.Rule.Sample.Scales()
	for _, symbol := range slices.Sorted(maps.Keys(got.points)) {
		points, run := got.points[symbol], scales[0]
		for i, scale := range scales {
			if i+1 < len(scales) && slices.Equal(prices(points[scale]), prices(points[scales[i+1]])) {
				run.Upto = scales[i+1].Amount
				continue
			}
			lines = append(lines, fmt.Sprintf("points of %s by %s: %s", symbol, run, text.List(prices(points[scale]))))
			run = scales[min(i+1, len(scales)-1)]
		}
	}
	return lines
}

// listSwings numbers each swing by its candle, from 1. Neighbouring strengths
// that have the same swings share a line.
func (c *Case) listSwings(got *outcome) (lines []string) {
	for _, key := range slices.SortedFunc(maps.Keys(got.candles), func(a, b timeframe) int {
		return cmp.Or(cmp.Compare(a.symbol, b.symbol), cmp.Compare(a.length, b.length))
	}) {
		starts := got.candles[key]
		lines = append(lines, fmt.Sprintf("swings of %s in %s of %s, as price@candle:", key.symbol, text.Count(len(starts), "closed candle"), clock.Format(key.length)))
		var previous, from string
		for _, scale := range c.Rule.Sample.Scales() {
			if scale.Interval != key.length {
				continue
			}
			var swings []string
			for _, p := range got.points[key.symbol][scale] {
				swings = append(swings, fmt.Sprintf("%s@%d", spellNumber(p.Price), slices.Index(starts, p.Time)+1))
			}
			if listed := cmp.Or(strings.Join(swings, ", "), "none"); listed == previous {
				lines[len(lines)-1] = fmt.Sprintf("  %s..%d: %s", from, scale.Strength(), listed)
			} else {
				previous, from = listed, scale.Size()
				lines = append(lines, fmt.Sprintf("  %s: %s", from, listed))
			}
		}
	}
	return lines
}

// compare lists the alerts in order, marking as a diff does those that were
// expected and did not come (-) and those that came unexpected (+).
func compare(want, got []Expectation) []string {
	shown := Expectation{"kind": "", "at": "", "tick": "", "prices": ""}
	for _, e := range want {
		maps.Copy(shown, e)
	}
	lines := []string{fmt.Sprintf("alerts: expected %d (-), got %d (+)", len(want), len(got))}
	for len(want) > 0 || len(got) > 0 {
		switch {
		case len(want) > 0 && len(got) > 0 && want[0].metBy(got[0]):
			lines, want, got = append(lines, "  "+got[0].spell(shown)), want[1:], got[1:]
		case len(want) >= len(got):
			lines, want = append(lines, "- "+want[0].spell(shown)), want[1:]
		default:
			lines, got = append(lines, "+ "+got[0].spell(shown)), got[1:]
		}
	}
	return lines
}

// whyFewer names the steps that held back the matches nearest to an alert.
func (c *Case) whyFewer(got *outcome) (reasons []string) {
	const most = 3
	if !slices.ContainsFunc(c.Ticks, func(t tick.Tick) bool { return c.Rule.Symbols.Selects(string(t.Symbol)) }) {
		return []string{fmt.Sprintf("the rule's symbols do not select %s", c.Ticks[0].Symbol)}
	}
	told := got.sent
	slices.SortStableFunc(got.heldBack, explain.Nearer)
	for _, d := range got.heldBack {
		if len(reasons) < most && !slices.ContainsFunc(told, d.SameMatch) {
			told, reasons = append(told, d), append(reasons, heldBack(d))
		}
	}
	if len(reasons) == 0 {
		reasons = []string{c.noMatch(got)}
	}
	if c.Rule.Sample.Method == series.Candles {
		reasons = append(reasons, "the last tick's candle is still open; it counts once a later tick closes it")
	}
	hours := c.Rule.Sample.Hours
	if i := slices.IndexFunc(c.Ticks, func(t tick.Tick) bool { return hours.Hides(t.Time) }); i >= 0 {
		reasons = append(reasons, fmt.Sprintf("tick %d is the first outside the rule's hours, %s %s", i+1, hours, c.Rule.Source.Zone))
	}
	return reasons
}

func heldBack(d *explain.Decision) string {
	how, later := d.Match.Kind.String(), ""
	if d.Rule.Sample.IsRange() {
		how += ", at " + d.Scale.Size()
	}
	if d.DecidedAt > d.KnownAt {
		later = fmt.Sprintf("at tick %d ", d.DecidedAt)
	}
	return fmt.Sprintf("%s matches at tick %d (%s), but %s%s", text.List(prices(d.Match.Points)), d.KnownAt, how, later, d.Reason())
}

func (c *Case) noMatch(got *outcome) string {
	run, points, shape := "no run", "points", text.List(c.Rule.Patterns[0].Values)
	if len(got.alerts) > 0 {
		run = "no other run"
	}
	if c.Rule.Sample.Method == series.Candles {
		points = "swings"
	}
	if others := len(c.Rule.Patterns) - 1; others > 0 {
		shape += " or of the rule's " + text.Count(others, "other pattern")
	}
	reason := fmt.Sprintf("%s of %s has the shape of %s", run, points, shape)
	if delay := c.Rule.Sample.Delay(); delay != "" {
		reason += "; " + delay
	}
	return reason
}
