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

var alertFields = []string{
	"kind", "at", "tick", "symbol", "time", "prices", "trigger_price", "fit", "scale", "direction",
	"confirms", "severity", "labels", "levels",
}

// levelField, before a level's name, makes a field of it, so that a test may expect only some.
const levelField = "levels."

// describe spells every field of an alert that a test can expect.
func describe(a *alert.Alert) Expectation {
	e := Expectation{
		"kind":     a.Kind.String(),
		"tick":     strconv.FormatInt(a.Position.Offset, 10),
		"symbol":   a.Symbol,
		"time":     string(text.AppendTime(nil, a.Time)),
		"prices":   text.List(prices(a.Points)),
		"confirms": strconv.FormatBool(a.Confirms != alert.ID{}),
		"severity": a.Severity,
		"labels":   spellLabels(a.Labels),

		"trigger_price": spellNumber(a.TriggerPrice),
		"fit":           spellNumber(a.Fit),
	}
	if a.Scale != "" {
		e["scale"] = a.Scale
	}
	if a.Direction != "" {
		e["direction"] = a.Direction
	}
	for _, level := range a.Levels {
		e[levelField+level.Name] = spellNumber(level.Price)
	}
	if a.Kind != matchers.Exact {
		e["at"] = strconv.Itoa(a.At)
	}
	return e
}

// metBy reports whether got has every field that e expects.
func (e Expectation) metBy(got Expectation) bool {
	for field, want := range e {
		value := got[field]
		if x, err := strconv.ParseFloat(value, 64); err == nil && (field == "fit" || strings.HasPrefix(field, levelField)) {
			value = strconv.FormatFloat(x, 'f', decimals(want), 64)
		}
		if value != want {
			return false
		}
	}
	return true
}

// decimals counts the digits after a number's point.
func decimals(number string) int {
	_, fraction, _ := strings.Cut(number, ".")
	return len(fraction) - len(strings.TrimLeft(fraction, "0123456789"))
}

// rounded reads a number that an alert must have to as many decimals, and at least two.
func (r *reader) rounded(n *yaml.Node, what string) string {
	x, _ := r.Number(n, what)
	return strconv.FormatFloat(x, 'f', max(2, decimals(yamlfile.Resolve(n).Value), decimals(strconv.FormatFloat(x, 'f', -1, 64))), 64)
}

// spell writes the fields that shown has too, as a test would. If that has any
// level it writes them all, so that a misspelt name can be put right.
func (e Expectation) spell(shown Expectation) string {
	var parts []string
	for _, field := range alertFields {
		value, has := e[field]
		if _, show := shown[field]; has && show {
			parts = append(parts, field+": "+value)
		}
	}
	var levels []string
	showLevels := slices.ContainsFunc(slices.Collect(maps.Keys(shown)), func(field string) bool { return strings.HasPrefix(field, levelField) })
	for _, field := range slices.Sorted(maps.Keys(e)) {
		if name, ok := strings.CutPrefix(field, levelField); ok && showLevels {
			levels = append(levels, name+": "+e[field])
		}
	}
	if levels != nil {
		parts = append(parts, "levels: {"+strings.Join(levels, ", ")+"}")
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func spellNumber(x float64) string { return string(text.AppendNumber(nil, x)) }

func prices(points []series.Point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.Price
	}
	return values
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
			if field != "levels" {
				e[field] = r.expected(field, value)
				continue
			}
			for _, pair := range r.Pairs(value, field) {
				e[levelField+pair.Key.Value] = r.rounded(pair.Value, "a level")
			}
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
	case "direction":
		return choose(alert.Up, alert.Down)
	case "confirms":
		return choose("true", "false")
	case "time":
		return string(text.AppendTime(nil, r.time(n)))
	case "at", "tick", "trigger_price":
		number, _ := r.Number(n, field)
		return spellNumber(number)
	case "fit":
		return r.rounded(n, field)
	case "scale":
		return r.scale(n)
	case "prices":
		items, _ := r.List(n, field)
		values := make([]float64, len(items))
		for i, item := range items {
			values[i], _ = r.Number(item, field)
		}
		return text.List(values)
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

// scale reads a size of pivots, or a timeframe and a strength.
func (r *reader) scale(n *yaml.Node) string {
	word, ok := r.Text(n, "scale")
	scale, err := series.Parse("pivots", word)
	if length, strength, onCandles := strings.Cut(word, "/"); onCandles {
		if scale, err = series.Parse("candles", length); err == nil {
			scale, err = scale.WithStrength(strength)
		}
	}
	if ok && (err != nil || strings.Contains(word, "..") || len(scale.Scales()) > 1) {
		r.Errorf(n, "scale: %s is not a size of pivots, such as 0.5%% or 2, or a timeframe and a strength, such as 1d/3", text.Excerpt(word))
	}
	return scale.Size()
}
