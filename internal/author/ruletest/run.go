package ruletest

import (
	"fmt"
	"maps"
	"slices"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Run feeds the case's ticks to a new engine. It returns nothing if the test
// passes, and otherwise the lines that say how it failed and why.
func (c *Case) Run(algorithm matchers.Algorithm) (difference []string, err error) {
	got, err := c.play(c.Rule, algorithm)
	if err != nil {
		return nil, err
	}
	if got.conditionError != nil {
		return []string{"the condition failed to run: " + got.conditionError.Error()}, nil
	}
	if slices.EqualFunc(c.Alerts, got.alerts, Expectation.metBy) {
		return nil, nil
	}
	difference = compare(c.Alerts, got.alerts)
	for _, symbol := range slices.Sorted(maps.Keys(got.points)) {
		difference = append(difference, fmt.Sprintf("points of %s by %s: %s", symbol, c.Rule.Sample, spellPrices(prices(got.points[symbol]))))
	}
	if len(got.alerts) < len(c.Alerts) {
		reason, err := c.whyFewer(got, algorithm)
		if err != nil {
			return nil, err
		}
		difference = append(difference, reason)
	}
	return difference, nil
}

// outcome is what a rule made of a case's ticks.
type outcome struct {
	alerts         []Expectation
	points         map[string][]series.Point
	conditionError error
}

func (c *Case) play(rule *rules.Rule, algorithm matchers.Algorithm) (*outcome, error) {
	o := &outcome{points: make(map[string][]series.Point)}
	program, err := engine.Compile([]*rules.Rule{rule}, algorithm)
	if err != nil {
		return nil, err
	}
	e := engine.New(program, engine.DefaultLimits)
	e.Observe(engine.Observer{Point: func(symbol string, _ series.Sampling, p series.Point, _ int64) {
		o.points[symbol] = append(o.points[symbol], p)
	}, Step: func(step *engine.Step) {
		if step.Err != nil {
			o.conditionError = step.Err
		}
	}})
	source := tick.Source{File: c.File}
	for i := range c.Ticks {
		alerts, err := e.Push(&c.Ticks[i], &tick.Position{Source: &source, Offset: int64(i + 1)})
		if err != nil {
			return nil, err
		}
		for j := range alerts {
			o.alerts = append(o.alerts, describe(&alerts[j]))
		}
	}
	return o, nil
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

// whyFewer finds the step that held alerts back, by lifting one at a time.
func (c *Case) whyFewer(got *outcome, algorithm matchers.Algorithm) (string, error) {
	if !slices.ContainsFunc(c.Ticks, func(t tick.Tick) bool { return c.Rule.Symbols.Selects(string(t.Symbol)) }) {
		return fmt.Sprintf("the rule's symbols do not select %s", c.Ticks[0].Symbol), nil
	}
	repeating := *c.Rule
	repeating.Every, repeating.Cooldown = true, 0
	unconditional := repeating
	unconditional.Where = nil
	for _, lifted := range []struct {
		rule *rules.Rule
		but  string
	}{{&repeating, "repeat or cooldown holds it back"}, {&unconditional, "where does not hold"}} {
		more, err := c.play(lifted.rule, algorithm)
		if err != nil {
			return "", err
		}
		for i, match := range more.alerts {
			if i == len(got.alerts) || match["tick"] != got.alerts[i]["tick"] {
				return fmt.Sprintf("%s matches at tick %s (%s), but %s", match["prices"], match["tick"], match["kind"], lifted.but), nil
			}
		}
	}
	reason := fmt.Sprintf("no other run of points has the shape of %s", spellPrices(c.Rule.Patterns[0].Values))
	if len(got.alerts) == 0 {
		reason = fmt.Sprintf("no run of points has the shape of %s", spellPrices(c.Rule.Patterns[0].Values))
	}
	if delay := c.Rule.Sample.Delay(); delay != "" {
		reason += "; " + delay
	}
	return reason, nil
}
