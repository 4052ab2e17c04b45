package rules

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// looseFit is so low that whoever gives it to a shape wants more matches, not fewer.
const looseFit = 0.5

// Warnings lists what is valid in the rule but is unlikely to be meant.
func (r *Rule) Warnings() (warnings []string) {
	p := r.Patterns[0]
	if r.Source.Shape != "" && p.Errors.Has(matchers.Deletion) {
		warnings = append(warnings, "deletion suits shapes badly: their conditions are false wherever they need the missing point")
	}
	if turns := map[series.Method]string{series.Pivots: "pivots", series.Candles: "swings"}[r.Sample.Method]; turns != "" && !slices.ContainsFunc(r.Patterns, alternates) {
		warnings = append(warnings, turns+" go up and down in turn and the pattern does not, so it never matches exactly")
	}
	if own := r.Source.Fit; own != nil && *own < *r.Fit {
		warnings = append(warnings, fmt.Sprintf("fit: %v changes nothing, since the shape asks for %v; for more matches, take the shape on candles and raise its tolerance", *own, *r.Fit))
	} else if own != nil && *own <= looseFit && r.Source.Shape != "" {
		warnings = append(warnings, fmt.Sprintf("fit: %v cannot loosen a shape, whose conditions must hold as well; for more matches, take the shape on candles and raise its tolerance", *own))
	}
	if s := r.Sample; s.Method == series.Bars && s.Interval%clock.Day == 0 && s.Hours == nil && r.Source.Zone != time.UTC {
		warnings = append(warnings, fmt.Sprintf("without hours, these bars are cut at midnight UTC and not in %s; {candles: %s} follows the timezone", r.Source.Zone, clock.Format(s.Interval)))
	}
	if flat(p.Values) {
		warnings = append(warnings, "two neighbours in the pattern are equal; a tree has no flat step, so that one matches a move")
	}
	for _, glob := range r.Symbols {
		if strings.ContainsAny(glob, "?[") {
			warnings = append(warnings, "in "+text.Excerpt(glob)+", only * is a wildcard; ? and [ stand for themselves")
		}
	}
	return warnings
}

func alternates(p matchers.Pattern) bool {
	for i := 2; i < len(p.Values); i++ {
		if a, b, c := p.Values[i-2], p.Values[i-1], p.Values[i]; a < b && b < c || a > b && b > c {
			return false
		}
	}
	return true
}

func flat(values []float64) bool { return len(slices.Compact(slices.Clone(values))) < len(values) }
