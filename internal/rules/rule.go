// Package rules turns YAML into validated, immutable rules.
package rules

import (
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
	// Patterns holds the rule's one pattern, or those of its shape. Of two that
	// match in the same kind, the earlier is reported.
	Patterns []matchers.Pattern
	Fit      *float64  // the least fit that a match must have; nil when any will do
	Where    Condition // nil when the rule has none
	Every    bool      // repeat: every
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
	Zone        *time.Location // of the time of day in Where
}

// Severities lists the severities, from the default up.
var Severities = []string{"info", "warning", "critical"}

// Match is all that a condition can see.
type Match = where.Match

// Condition is a rule's where clause. It is safe for concurrent use.
type Condition interface {
	// Holds must not keep m. On an error the condition counts as false.
	Holds(m *Match) (bool, error)
}
