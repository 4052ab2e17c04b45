package engine

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// Program is a compiled set of rules. It is read-only, and every engine of a
// process shares one.
type Program struct {
	given     []*rules.Rule
	rules     []rule // by name, which is the order of one tick's alerts
	groups    []*group
	selectors selectors
}

type rule struct {
	*rules.Rule
	span     uint64 // its longest window
	selector int32
}

// group is the rules of one sampling. They share a window per symbol, and a matcher.
type group struct {
	sampling series.Sampling
	scale    string // as alerts spell it
	matcher  *matchers.Matcher
	uses     [][]use // by the matcher's pattern
}

// use is one of a rule's patterns. Rules that differ only in their symbols or
// conditions are common, so a pattern is matched once for all its uses.
type use struct{ rule, pattern int32 }

// Compile prepares rules, whose names must differ, for one algorithm.
func Compile(given []*rules.Rule, algorithm matchers.Algorithm) (*Program, error) {
	p := &Program{given: given}
	drafts := map[series.Sampling]*draft{}
	byName := func(a, b *rules.Rule) int { return strings.Compare(a.Name, b.Name) }
	for i, r := range slices.SortedFunc(slices.Values(given), byName) {
		if i > 0 && r.Name == p.rules[i-1].Name {
			return nil, fmt.Errorf("two rules are named %q", r.Name)
		}
		compiled := rule{Rule: r}
		for _, scale := range r.Sample.Scales() {
			d := drafts[scale]
			if d == nil {
				d = &draft{group: &group{sampling: scale, scale: scale.Size()}, ids: map[string]int{}}
				drafts[scale] = d
				p.groups = append(p.groups, d.group)
			}
			compiled.selector = p.selectors.add(r.Symbols, d.group)
			for k, pattern := range r.Patterns {
				d.add(pattern, use{int32(i), int32(k)})
				compiled.span = max(compiled.span, uint64(pattern.Span()))
			}
		}
		p.rules = append(p.rules, compiled)
	}
	for _, g := range p.groups {
		var err error
		if g.matcher, err = matchers.Compile(drafts[g.sampling].patterns, algorithm); err != nil {
			return nil, fmt.Errorf("the rules with sample: %s: %w", g.sampling, err)
		}
	}
	return p, nil
}

// Rules returns the rules as they were given.
func (p *Program) Rules() []*rules.Rule { return p.given }

// find returns the place of the rule that may inherit this one's state, or -1.
func (p *Program) find(name string, fingerprint uint64) int32 {
	i, ok := slices.BinarySearchFunc(p.rules, name, func(r rule, name string) int { return strings.Compare(r.Name, name) })
	if !ok || p.rules[i].Fingerprint != fingerprint {
		return -1
	}
	return int32(i)
}

// draft gathers a group's distinct patterns.
type draft struct {
	*group
	patterns []matchers.Pattern
	ids      map[string]int
}

func (d *draft) add(p matchers.Pattern, u use) {
	key := []byte{byte(p.Tree), byte(p.Errors)}
	for _, value := range p.Values {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(value))
	}
	id, ok := d.ids[string(key)]
	if !ok {
		id = len(d.patterns)
		d.ids[string(key)] = id
		d.patterns, d.uses = append(d.patterns, p), append(d.uses, nil)
	}
	d.uses[id] = append(d.uses[id], u)
}
