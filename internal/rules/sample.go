package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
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
	if yamlfile.Resolve(n).Kind != yaml.MappingNode {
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
	from, to, isRange := strings.Cut(word, "..")
	s := pivotSize(from)
	if !isRange {
		if ok && s.Amount <= 0 {
			l.Errorf(n, "pivots: %s is not a share or an amount above zero, such as 0.5%% or 2.5, or a range, such as 0.1%%..3%%", text.Excerpt(word))
		}
		return s
	}
	upper := pivotSize(to)
	s.Upto = upper.Amount
	var problem string
	switch {
	case s.Amount <= 0 || s.Upto <= 0 || strings.HasPrefix(to, "."):
		problem = "is not a range of two shares or amounts above zero, such as 0.1%..3% or 0.5..20"
	case s.Percent != upper.Percent:
		problem = "mixes a share and an amount; write % on both ends or on neither"
	case s.Amount > s.Upto:
		problem = "runs backwards; write the smaller end first"
	case len(s.Scales()) == 0:
		problem = "holds no scale; the scales are 1, 1.5, 2, 3, 5 and 7 times a power of ten"
	case len(s.Scales()) > series.MaxScales:
		problem = fmt.Sprintf("holds %d scales, more than the limit of %d; each power of ten has six", len(s.Scales()), series.MaxScales)
	default:
		return s
	}
	l.Errorf(n, "pivots: %s %s", text.Excerpt(word), problem)
	return series.Sampling{}
}

func pivotSize(word string) series.Sampling {
	digits, percent := strings.CutSuffix(strings.TrimSpace(word), "%")
	amount, _ := yamlfile.ParseNumber(strings.TrimSpace(digits))
	return series.Sampling{Method: series.Pivots, Amount: amount, Percent: percent}
}
