// Package ruletest reads the unit tests in rule files, ticks in and alerts
// expected, and runs them on the production engine.
package ruletest

import (
	"cmp"
	"slices"
	"strings"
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

// defaultStart is a Wednesday when London and New York are both open.
var defaultStart = time.Date(2024, time.January, 3, 15, 0, 0, 0, time.UTC)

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

// ticks reads a test's ticks. The defaults make each price a point of the rule:
// a symbol that it selects, a time in its hours, a bar's interval, a volume's size.
func (r *reader) ticks(f map[string]*yaml.Node, rule *rules.Rule) []tick.Tick {
	usual, interval := tick.Tick{Symbol: []byte(selected(rule.Symbols)), Time: defaultStart.UnixNano(), Size: 1}, time.Second
	bar, volume := rule.Sample.Step()
	interval, usual.Size = cmp.Or(bar, interval), cmp.Or(volume, usual.Size)
	if hours := rule.Sample.Hours; hours.Hides(usual.Time) {
		usual.Time = hours.Session(usual.Time).Next
	}
	if n := f["interval"]; n != nil {
		interval, _ = r.Duration(n, "interval")
	}
	r.override(&usual, f["symbol"], f["start"], f["size"])
	items, ok := r.List(f["ticks"], "ticks")
	if ok && len(items) == 0 {
		r.Errorf(f["ticks"], "ticks is an empty list")
	}
	ticks := make([]tick.Tick, len(items))
	for i, item := range items {
		if i > 0 {
			usual.Time = ticks[i-1].Time + int64(interval)
			if usual.Time < ticks[i-1].Time {
				r.Errorf(item, "the ticks run past the year 2262")
				return nil
			}
		}
		ticks[i] = r.tick(item, usual)
	}
	return ticks
}

func (r *reader) tick(n *yaml.Node, t tick.Tick) tick.Tick {
	if yamlfile.Resolve(n).Kind != yaml.MappingNode {
		t.Price, _ = r.Number(n, "ticks")
		return t
	}
	f := r.Fields(r.Pairs(n, "a tick"), []string{"price", "symbol", "time", "size"})
	if f["price"] == nil {
		r.Errorf(n, `the tick has no "price"`)
	} else {
		t.Price, _ = r.Number(f["price"], "price")
	}
	r.override(&t, f["symbol"], f["time"], f["size"])
	return t
}

// override sets the parts of t for which there is a node.
func (r *reader) override(t *tick.Tick, symbol, when, size *yaml.Node) {
	if symbol != nil {
		name, ok := r.Text(symbol, "symbol")
		t.Symbol = []byte(name)
		if ok && (name == "" || len(name) > tick.MaxSymbol) {
			r.Errorf(symbol, "a symbol has 1 to %d bytes, not %d", tick.MaxSymbol, len(name))
		}
	}
	if when != nil {
		t.Time = r.time(when)
	}
	if size != nil {
		t.Size, _ = r.Number(size, "size")
		if t.Size < 0 {
			r.Errorf(size, "size %v is negative", t.Size)
		}
	}
}

func (r *reader) time(n *yaml.Node) int64 {
	word, given := r.Text(n, "a time")
	ns, ok := scalar.ParseTime([]byte(word), r.zone)
	if given && !ok {
		r.Errorf(n, "%s is not a time such as 2024-03-01 09:30 or 2024-03-01T14:30:00Z", text.Excerpt(word))
	}
	return ns
}

// selected makes up a symbol that the globs select, so that a test which
// expects no alert does not pass merely for its symbol.
func selected(globs rules.Selector) string {
	var names []string
	for _, glob := range globs {
		if !strings.HasPrefix(glob, "!") {
			names = append(names, strings.ReplaceAll(glob, "*", "TEST"))
		}
	}
	names = append(names, "TEST", "X")
	return names[max(slices.IndexFunc(names, globs.Selects), 0)]
}
