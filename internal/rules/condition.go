package rules

import (
	"fmt"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/rules/where"
)

// conditionKey tells equal conditions, which generated rule sets are full of.
type conditionKey struct {
	source, zone, lengths string
}

// readCondition reads timezone and where, and joins that to the shape's.
func (l *loader) readCondition(r *Rule, f fields) {
	if n := f["timezone"]; n != nil {
		r.Source.Zone = l.zone(n)
	}
	if f["where"] == nil {
		return
	}
	if source, ok := l.Text(f["where"], "where"); ok {
		r.Source.Where = strings.TrimSpace(source)
		r.Where = r.Where.And(l.compileCondition(f["where"], r.Source.Where, lengthsOf(r.Patterns), r.Source.Zone))
	}
}

// forEachLength compiles a formula for patterns of each length, until one shows
// a mistake. The length is only for finding those: any result serves them all.
func forEachLength[T any](lengths []int, compile func(points int) (*T, []where.Mistake)) (compiled *T, mistakes []where.Mistake) {
	for i := 0; i < len(lengths) && mistakes == nil; i++ {
		compiled, mistakes = compile(lengths[i])
	}
	return compiled, mistakes
}

func (l *loader) reportMistakes(n *yaml.Node, source, what string, mistakes []where.Mistake) {
	for _, m := range mistakes {
		l.Report(l.PositionWithin(n, source, m.Offset), "%s: %s", what, m.Message)
	}
}

func (l *loader) compileCondition(n *yaml.Node, source string, lengths []int, zone *time.Location) *where.Program {
	key := conditionKey{source, zone.String(), fmt.Sprint(lengths)}
	if known, ok := l.conditions[key]; ok {
		return known
	}
	program, mistakes := forEachLength(lengths, func(points int) (*where.Program, []where.Mistake) { return where.Compile(source, points, zone) })
	l.reportMistakes(n, source, "where", mistakes)
	if program != nil {
		l.conditions[key] = program
	}
	return program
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
