package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

// ParseSample parses the value of a sample field. The braces are optional, and
// so is the space after a colon.
func ParseSample(value string) (series.Sampling, error) {
	if strings.Contains(value, ":") {
		value = "{" + strings.ReplaceAll(strings.Trim(value, "{} "), ":", ": ") + "}"
	}
	var document yaml.Node
	if yaml.Unmarshal([]byte(value), &document) != nil || len(document.Content) == 0 {
		return series.Sampling{}, fmt.Errorf("choose from %s", series.Forms())
	}
	l := newLoader()
	sampling := l.sampling(document.Content[0])
	if problems := l.Problems(); problems != nil {
		return series.Sampling{}, errors.New(problems[0].Message)
	}
	return sampling, nil
}

func (l *loader) sampling(n *yaml.Node) (s series.Sampling) {
	if yamlfile.Resolve(n).Kind != yaml.MappingNode {
		return l.plainSampling(n)
	}
	before := l.Failures()
	f := l.Fields(l.Pairs(n, "sample"), append(series.Names(true), "grace", "strength"))
	grace, strength := f["grace"], f["strength"]
	delete(f, "grace")
	delete(f, "strength")
	if l.Failures() == before && len(f) != 1 {
		l.Errorf(n, "sample takes exactly one of %s", series.Forms())
	}
	if l.Failures() > before {
		return s
	}
	for method, n := range f {
		amount, ok := l.amount(n, method)
		var err error
		if s, err = series.Parse(method, amount); ok && err != nil {
			l.Errorf(n, "%v", err)
		}
	}
	if grace != nil {
		s.Grace, s.Timed = l.Duration(grace, "grace")
		if f["bars"] == nil && f["candles"] == nil {
			l.Errorf(grace, "grace closes bars and candles, so it goes with them alone, as in {bars: 1m, grace: 2s}")
		}
	}
	if strength != nil && f["candles"] == nil {
		l.Errorf(strength, "strength belongs to the swings of candles, as in {candles: 1d, strength: 3}")
	} else if strength != nil {
		word, ok := l.Text(strength, "strength")
		var err error
		if s, err = s.WithStrength(word); ok && err != nil {
			l.Errorf(strength, "%v", err)
		}
	}
	return s
}

// amount reads the value of a method. A list of candles is joined by commas.
func (l *loader) amount(n *yaml.Node, method string) (string, bool) {
	if method != "candles" {
		return l.Text(n, method)
	}
	before := l.Failures()
	items, _ := l.OneOrList(n, method)
	words := make([]string, len(items))
	for i, item := range items {
		words[i], _ = l.Text(item, method)
	}
	return strings.Join(words, ","), l.Failures() == before
}

func (l *loader) plainSampling(n *yaml.Node) (s series.Sampling) {
	switch word, ok := l.Text(n, "sample"); {
	case !ok:
	case slices.Contains(series.Names(false), word):
		s, _ = series.Parse(word, "")
	case slices.Contains(series.Names(true), word):
		l.Errorf(n, "sample: %s needs an amount; choose from %s", text.Excerpt(word), series.Forms())
	default:
		l.Errorf(n, "sample: unknown value %s%s; choose from %s", text.Excerpt(word), text.Suggest(word, series.Names(false)), series.Forms())
	}
	return s
}

// readHours comes after the sample, the zone and all that can name an indicator.
func (l *loader) readHours(r *Rule, n *yaml.Node) {
	word, ok := l.Text(n, "hours")
	if !ok {
		return
	}
	hours, err := series.ParseHours(word, r.Source.Zone)
	if err != nil {
		l.Errorf(n, "hours: %v", err)
		return
	}
	r.Sample.Hours = hours
	l.needWholeDays(r, n, "with hours, a bar")
}

// needWholeDays checks the bars of a rule that counts days, and those of its indicators.
func (l *loader) needWholeDays(r *Rule, n *yaml.Node, what string) {
	lengths := []time.Duration{r.Sample.Interval}
	for _, spec := range r.Needs().Indicators {
		lengths = append(lengths, spec.Bar)
	}
	for _, length := range lengths {
		if length > clock.Day && length%clock.Day != 0 {
			l.Errorf(n, "%s of more than a day must be whole days; %s is not", what, clock.Format(length))
		}
	}
}

// The least and the most tolerance.
const leastTolerance, mostTolerance = 0.1, 10.0

// readCandles reads tolerance, and refuses what needs candles in a rule without
// them. It comes after all that can have a formula.
func (l *loader) readCandles(r *Rule, f fields) {
	const advice = "only on candles; write sample: {candles: 1d}, or another length"
	needs, onCandles := r.Needs(), r.Sample.Method == series.Candles
	switch {
	case onCandles && r.Sample.Hours == nil:
		l.needWholeDays(r, cmp.Or(f["where"], f["levels"]), "a candle")
		if r.Source.Zone != time.UTC {
			r.Sample.Hours = series.Days(r.Source.Zone)
		}
	case onCandles:
	case r.Source.Definition != nil && r.Source.Definition.Sample.Method == series.Candles:
		l.Errorf(f["shape"], "the shape %s is defined "+advice, r.Source.Shape)
	case needs.Candles:
		l.Errorf(cmp.Or(f["where"], f["levels"]), "n, leg, stood, wick, shortfall, strength, tolerance, the names that start with candle_ and indicators without a bar's length work "+advice)
	case r.Breakout.touchFields() != nil:
		l.Errorf(f["breakout"], "any tick beyond a level breaks out here; by and unless_by work "+advice)
	}
	n := f["tolerance"]
	if n == nil {
		return
	}
	switch tolerance, ok := l.Number(n, "tolerance"); {
	case !ok:
	case tolerance < leastTolerance || tolerance > mostTolerance:
		l.Errorf(n, "tolerance is a factor from %v to %v, such as 0.7 for fewer and cleaner matches or 1.3 for more; not %v", leastTolerance, mostTolerance, tolerance)
	case !onCandles:
		l.Errorf(n, "tolerance works "+advice)
	case !needs.Tolerance && l.Failures() == 0:
		l.Errorf(n, "tolerance would change nothing, since neither a shape nor the rule's where names it")
	default:
		r.Tolerance = tolerance
	}
}
