// Package rules turns YAML into validated, immutable rules.
package rules

import (
	"slices"
	"time"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/yamlfile"
)

// Rule is one validated rule. Nothing changes it after loading, so every
// goroutine may share it.
type Rule struct {
	Name    string
	Symbols Selector
	Sample  series.Sampling
	// Patterns holds the rule's patterns, or those of its shape. Of two that
	// match in the same kind, the earlier is reported.
	Patterns  []matchers.Pattern
	Fit       *float64       // the least fit that a match must have; nil when any will do
	Where     *where.Program // nil when the rule has none
	Levels    []*where.Level // in the order in which they are worked out
	Breakout  *Breakout      // nil when a match is sent at once
	Tolerance float64        // what conditions on candles scale their limits by; 1 by default
	Every     bool           // repeat: every
	Cooldown  time.Duration
	Severity  string
	Labels    map[string]string
	// Fingerprint is a hash, stable across releases, of the fields that decide
	// when the rule fires. A rule keeps its repeat and cooldown state through a
	// reload or restart while its name and fingerprint stay the same.
	Fingerprint uint64
	Source      Source
}

// Source is what a rule's file says beyond what the engine needs.
type Source struct {
	yamlfile.Position
	Description string
	Shape       string         // the built-in shape's name; empty for a rule with a pattern
	Definition  *Shape         // the one of that name that suits the sample
	Where       string         // the rule's own condition, without its shape's
	Fit         *float64       // the rule's own, likewise
	Zone        *time.Location // of the hours, and of the time of day in Where
}

// Severities lists the severities, from the default up.
var Severities = []string{"info", "warning", "critical"}

// Match is all that a condition can see.
type Match = where.Match

// Needs returns what the rule's condition and levels need beyond times and prices.
func (r *Rule) Needs() where.Needs { return where.NeedsOf(r.Where, r.Levels) }

// Shortest is the number of points in the rule's shortest pattern.
func (r *Rule) Shortest() int { return lengthsOf(r.Patterns)[0] }

// Span is the number of points in the longest window that the rule can match.
func (r *Rule) Span() (longest int) {
	for _, p := range r.Patterns {
		longest = max(longest, p.Span())
	}
	return longest
}

// lengthsOf returns the lengths that patterns have, shortest first, or the most
// that one can have if they had a problem.
func lengthsOf(patterns []matchers.Pattern) (lengths []int) {
	for _, p := range patterns {
		lengths = append(lengths, len(p.Values))
	}
	if len(lengths) == 0 || slices.Contains(lengths, 0) {
		return []int{matchers.MaxPoints}
	}
	slices.Sort(lengths)
	return slices.Compact(lengths)
}

// ScaleNamed returns the scale that an alert of the rule names, or the rule's
// one sampling for "". It reports false if the rule has none such.
func (r *Rule) ScaleNamed(name string) (series.Sampling, bool) {
	if !r.Sample.IsRange() {
		return r.Sample, name == ""
	}
	for _, scale := range r.Sample.Scales() {
		if scale.Size() == name {
			return scale, true
		}
	}
	return series.Sampling{}, false
}

// Sessions returns the rule's hours, or else the days of its zone.
func (r *Rule) Sessions() *series.Hours {
	if r.Sample.Hours != nil || r.Source.Zone == nil {
		return r.Sample.Hours
	}
	return series.Days(r.Source.Zone)
}
