package rules

import (
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/where"
)

// conditionKey tells equal conditions, which generated rule sets are full of.
type conditionKey struct {
	source, zone string
	points       int
}

// readCondition reads timezone and where, and joins that to the shape's.
func (l *loader) readCondition(r *Rule, f fields) {
	if n := f["timezone"]; n != nil {
		r.Source.Zone = l.zone(n)
	}
	if f["where"] == nil {
		return
	}
	var own *where.Program
	r.Source.Where, own = l.condition(f["where"], r.points(), r.Source.Zone)
	r.Where = r.Where.And(own)
}

// points is the length of the rule's patterns, or the most if they have a problem.
func (r *Rule) points() int {
	if len(r.Patterns) == 0 || r.Patterns[0].Values == nil {
		return matchers.MaxPoints
	}
	return len(r.Patterns[0].Values)
}

func (l *loader) reportMistakes(n *yaml.Node, source, what string, mistakes []where.Mistake) {
	for _, m := range mistakes {
		l.Report(l.PositionWithin(n, source, m.Offset), "%s: %s", what, m.Message)
	}
}

func (l *loader) condition(n *yaml.Node, points int, zone *time.Location) (string, *where.Program) {
	source, ok := l.Text(n, "where")
	if !ok {
		return "", nil
	}
	source = strings.TrimSpace(source)
	key := conditionKey{source, zone.String(), points}
	if known, ok := l.conditions[key]; ok {
		return source, known
	}
	program, mistakes := where.Compile(source, points, zone)
	l.reportMistakes(n, source, "where", mistakes)
	if program == nil {
		return source, nil
	}
	l.conditions[key] = program
	return source, program
}

func (l *loader) zone(n *yaml.Node) *time.Location {
	name, ok := l.word(n, "timezone", MaxName)
	if !ok {
		return time.UTC
	}
	if known, ok := l.zones[name]; ok {
		return known
	}
	if name == "Local" || name == "localtime" {
		l.Errorf(n, "timezone: %q would differ from one machine to the next; name a zone such as America/New_York", name)
		return time.UTC
	}
	zone, err := clock.ParseZone(name)
	if err != nil {
		l.Errorf(n, "timezone: %v", err)
		return time.UTC
	}
	l.zones[name] = zone
	return zone
}
