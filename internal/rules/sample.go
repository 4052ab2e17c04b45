package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

const sampleForms = "ticks, changes, {bars: 1m}, {volume: 1000} or {pivots: 0.5%}"

var sampleMethods = []string{"bars", "volume", "pivots"}

// ParseSample parses the value of a sample field. The braces are optional, and
// so is the space after the colon.
func ParseSample(value string) (series.Sampling, error) {
	if method, amount, ok := strings.Cut(strings.Trim(value, "{} "), ":"); ok {
		value = "{" + method + ": " + amount + "}"
	}
	var document yaml.Node
	if yaml.Unmarshal([]byte(value), &document) != nil || len(document.Content) == 0 {
		return series.Sampling{}, fmt.Errorf("choose from %s", sampleForms)
	}
	l := newLoader()
	sampling := l.sampling(document.Content[0])
	if problems := l.Problems(); problems != nil {
		return series.Sampling{}, errors.New(problems[0].Message)
	}
	return sampling, nil
}

func (l *loader) sampling(n *yaml.Node) series.Sampling {
	if rulefile.Resolve(n).Kind != yaml.MappingNode {
		return l.plainSampling(n)
	}
	before := l.Failures()
	f := l.Fields(l.Pairs(n, "sample"), sampleMethods)
	switch {
	case l.Failures() > before:
	case len(f) != 1:
		l.Errorf(n, "sample takes exactly one of %s", sampleForms)
	case f["bars"] != nil:
		interval, ok := l.Duration(f["bars"], "bars")
		if ok && interval == 0 {
			l.Errorf(f["bars"], "bars: the interval must be above zero")
		}
		return series.Sampling{Method: series.Bars, Interval: interval}
	case f["volume"] != nil:
		size, ok := l.Number(f["volume"], "volume")
		if ok && size <= 0 {
			l.Errorf(f["volume"], "volume: the size must be above zero, not %v", size)
		}
		return series.Sampling{Method: series.Volume, Amount: size}
	default:
		return l.pivots(f["pivots"])
	}
	return series.Sampling{}
}

func (l *loader) plainSampling(n *yaml.Node) series.Sampling {
	switch word, ok := l.Text(n, "sample"); {
	case !ok, word == "changes":
	case word == "ticks":
		return series.Sampling{Method: series.Ticks}
	case slices.Contains(sampleMethods, word):
		l.Errorf(n, "sample: %s needs an amount; choose from %s", text.Excerpt(word), sampleForms)
	default:
		hint := text.Suggest(word, []string{"ticks", "changes"})
		l.Errorf(n, "sample: unknown value %s%s; choose from %s", text.Excerpt(word), hint, sampleForms)
	}
	return series.Sampling{}
}

func (l *loader) pivots(n *yaml.Node) series.Sampling {
	word, ok := l.Text(n, "pivots")
	digits, percent := strings.CutSuffix(word, "%")
	amount, _ := rulefile.ParseNumber(strings.TrimSpace(digits))
	if ok && amount <= 0 {
		l.Errorf(n, "pivots: %s is not a share or an amount above zero, such as 0.5%% or 2.5", text.Excerpt(word))
	}
	return series.Sampling{Method: series.Pivots, Amount: amount, Percent: percent}
}
