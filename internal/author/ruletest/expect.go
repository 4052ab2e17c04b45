package ruletest

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

// Expectation is the fields that a test expects of an alert, each in the
// spelling of describe. The fields that it leaves out may be anything.
type Expectation map[string]string

var alertFields = []string{"kind", "at", "tick", "symbol", "time", "prices", "confirms", "severity", "labels"}

// describe spells every field of an alert that a test can expect.
func describe(a *alert.Alert) Expectation {
	e := Expectation{
		"kind":     a.Kind.String(),
		"tick":     strconv.FormatInt(a.Position.Offset, 10),
		"symbol":   a.Symbol,
		"time":     string(text.AppendTime(nil, a.Time)),
		"prices":   spellPrices(prices(a.Points)),
		"confirms": strconv.FormatBool(a.Confirms != alert.ID{}),
		"severity": a.Severity,
		"labels":   spellLabels(a.Labels),
	}
	if a.Kind != matchers.Exact {
		e["at"] = strconv.Itoa(a.At)
	}
	return e
}

// metBy reports whether got has every field that e expects.
func (e Expectation) metBy(got Expectation) bool {
	for field, want := range e {
		if got[field] != want {
			return false
		}
	}
	return true
}

// spell writes the fields that shown has too, as a test would.
func (e Expectation) spell(shown Expectation) string {
	var parts []string
	for _, field := range alertFields {
		value, has := e[field]
		if _, show := shown[field]; has && show {
			parts = append(parts, field+": "+value)
		}
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func prices(points []series.Point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.Price
	}
	return values
}

func spellPrices(values []float64) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = string(text.AppendNumber(nil, v))
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

func spellLabels(labels map[string]string) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		parts = append(parts, name+": "+strconv.Quote(labels[name]))
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func (r *reader) expectations(n *yaml.Node) (all []Expectation) {
	items, _ := r.List(n, "alerts")
	for _, item := range items {
		f := map[string]*yaml.Node{"kind": item} // a bare word is a kind
		if yamlfile.Resolve(item).Kind == yaml.MappingNode {
			f = r.Fields(r.Pairs(item, "an alert"), alertFields)
		}
		e := Expectation{}
		for field, value := range f {
			e[field] = r.expected(field, value)
		}
		all = append(all, e)
	}
	return all
}

// expected reads a field of an expected alert into the spelling of describe.
func (r *reader) expected(field string, n *yaml.Node) string {
	choose := func(options ...string) string {
		i, _ := r.Choice(n, field, options)
		return options[i]
	}
	switch field {
	case "kind":
		return choose(matchers.KindNames...)
	case "severity":
		return choose(rules.Severities...)
	case "confirms":
		return choose("true", "false")
	case "time":
		return string(text.AppendTime(nil, r.time(n)))
	case "at", "tick":
		number, _ := r.Number(n, field)
		return string(text.AppendNumber(nil, number))
	case "prices":
		items, _ := r.List(n, field)
		values := make([]float64, len(items))
		for i, item := range items {
			values[i], _ = r.Number(item, field)
		}
		return spellPrices(values)
	case "labels":
		labels := make(map[string]string)
		for _, pair := range r.Pairs(n, field) {
			labels[pair.Key.Value], _ = r.Text(pair.Value, "a label")
		}
		return spellLabels(labels)
	}
	word, _ := r.Text(n, field)
	return word
}
