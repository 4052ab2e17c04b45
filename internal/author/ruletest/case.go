// Package ruletest reads the unit tests in rule files, ticks in and alerts
// expected, and runs them on the production engine.
package ruletest

import (
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
	"ctwatch/internal/yamlfile"
)

// Case is one test of one rule.
type Case struct {
	yamlfile.Position
	Name   string
	Rule   *rules.Rule
	Ticks  []tick.Tick
	Alerts []Expectation
}

// Read reads the tests sections of files, which test the given rules. Where
// they have mistakes, the error is a yamlfile.Problems that lists them all.
func Read(files []rulefile.File, all []*rules.Rule) ([]Case, error) {
	r := reader{rules: make(map[string]*rules.Rule, len(all))}
	for _, rule := range all {
		r.rules[rule.Name], r.names = rule, append(r.names, rule.Name)
	}
	var cases []Case
	if err := r.Each(files, "tests", func(n *yaml.Node) { cases = append(cases, r.testCase(n)) }); err != nil {
		return nil, err
	}
	return cases, nil
}

type reader struct {
	rulefile.Decoder
	rules map[string]*rules.Rule
	names []string
	zone  *time.Location // of the rule under test, for times without an offset
}

func (r *reader) testCase(n *yaml.Node) Case {
	c := Case{Position: r.Position(n)}
	before := r.Failures()
	pairs := r.Pairs(n, "a test")
	if pairs == nil && r.Failures() > before {
		return c
	}
	f := r.Fields(pairs, []string{"name", "rule", "symbol", "start", "interval", "size", "ticks", "alerts"})
	if f["name"] != nil {
		c.Name, _ = r.Text(f["name"], "name")
		r.Subject = "test " + text.Excerpt(c.Name)
	}
	c.Rule, r.zone = &rules.Rule{}, time.UTC
	if f["rule"] == nil {
		r.Errorf(n, `the test needs "rule", the name of the rule to test`)
	} else if rule := r.rule(f["rule"]); rule != nil {
		c.Rule, r.zone = rule, rule.Source.Zone
	}
	if f["ticks"] == nil {
		r.Errorf(n, `the test needs "ticks", such as a list of prices`)
	} else {
		c.Ticks = r.ticks(f, c.Rule)
	}
	if f["alerts"] == nil {
		r.Errorf(n, `the test needs "alerts"; write [] to expect none`)
	} else {
		c.Alerts = r.expectations(f["alerts"])
	}
	return c
}

func (r *reader) rule(n *yaml.Node) *rules.Rule {
	name, ok := r.Text(n, "rule")
	if ok && r.rules[name] == nil {
		hint := ""
		if r.Failures() < 20 { // a suggestion goes through every name
			hint = text.Suggest(name, r.names)
		}
		r.Errorf(n, "there is no rule %s%s", text.Excerpt(name), hint)
	}
	return r.rules[name]
}

func (r *reader) time(n *yaml.Node) int64 {
	word, given := r.Text(n, "a time")
	ns, ok := scalar.ParseTime([]byte(word), r.zone)
	if given && !ok {
		r.Errorf(n, "%s is not a time such as 2024-03-01 09:30 or 2024-03-01T14:30:00Z", text.Excerpt(word))
	}
	return ns
}
