package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	f := l.Fields(l.Pairs(n, "sample"), append(series.Names(true), "grace"))
	grace := f["grace"]
	delete(f, "grace")
	if l.Failures() == before && len(f) != 1 {
		l.Errorf(n, "sample takes exactly one of %s", series.Forms())
	}
	if l.Failures() > before {
		return s
	}
	for method, n := range f {
		amount, ok := l.Text(n, method)
		var err error
		if s, err = series.Parse(method, amount); ok && err != nil {
			l.Errorf(n, "%v", err)
		}
	}
	if grace != nil {
		s.Grace, s.Timed = l.Duration(grace, "grace")
		if f["bars"] == nil {
			l.Errorf(grace, "grace closes bars, so it goes with them alone, as in {bars: 1m, grace: 2s}")
		}
	}
	return s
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
	lengths := []series.Sampling{r.Sample}
	for _, spec := range r.Needs().Indicators {
		lengths = append(lengths, r.BarsOf(spec))
	}
	for _, s := range lengths {
		if s.Interval > clock.Day && s.Interval%clock.Day != 0 {
			l.Errorf(n, "with hours, a bar of more than a day must be whole days; %s is not", clock.Format(s.Interval))
		}
	}
}
