// Package rules turns YAML into validated, immutable rules.
package rules

import (
	"time"

	"ctwatch/internal/indicator"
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
	// Patterns holds the rule's one pattern, or those of its shape. Of two that
	// match in the same kind, the earlier is reported.
	Patterns []matchers.Pattern
	Fit      *float64       // the least fit that a match must have; nil when any will do
	Where    *where.Program // nil when the rule has none
	Levels   []*where.Level // in the order in which they are worked out
	Breakout *Breakout      // nil when a match is sent at once
	Every    bool           // repeat: every
	Cooldown time.Duration
	Severity string
	Labels   map[string]string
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
	Where       string         // the rule's own condition, without its shape's
	Zone        *time.Location // of the hours, and of the time of day in Where
}

// Severities lists the severities, from the default up.
var Severities = []string{"info", "warning", "critical"}

// Match is all that a condition can see.
type Match = where.Match

// Needs returns what the rule's condition and levels need beyond times and prices.
func (r *Rule) Needs() where.Needs { return where.NeedsOf(r.Where, r.Levels) }

// BarsOf returns the bars of one of the rule's indicators, which have its hours and its grace.
func (r *Rule) BarsOf(spec indicator.Spec) series.Sampling {
	return series.Sampling{Method: series.Bars, Interval: spec.Bar, Timed: r.Sample.Timed, Grace: r.Sample.Grace, Hours: r.Sample.Hours}
}

// Sessions returns the rule's hours, or else the days of its zone.
func (r *Rule) Sessions() *series.Hours {
	if r.Sample.Hours != nil || r.Source.Zone == nil {
		return r.Sample.Hours
	}
	return series.Days(r.Source.Zone)
}
