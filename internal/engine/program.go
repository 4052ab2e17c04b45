package engine

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// MaxIndicators is the most different indicators in a set of rules.
const MaxIndicators = 1000

// Program is a compiled set of rules. It is read-only, and every engine of a
// process shares one.
type Program struct {
	given     []*rules.Rule
	rules     []rule // by name, which is the order of one tick's alerts
	groups    []*group
	selectors selectors
	span      int // the longest window
}

type rule struct {
	*rules.Rule
	scales   []*group // finest first; one, unless it samples a range
	span     uint64   // its longest window
	selector int32
	needs    where.Needs
	studied  []indicatorKey // its indicators, on each of its timeframes
	sessions *series.Hours
	// With a breakout, the clauses on the alert's tick wait for that tick.
	onMatch, onBreakout *where.Program
}

// group is the rules of one sampling. They share a window per symbol.
type group struct {
	*searcher
	sampling  series.Sampling
	key       string
	scale     string // as alerts spell it
	timeframe string // on candles, the key of the study that finds its swings
	uses      []use
}

// use is one of a rule's patterns.
type use struct{ rule, pattern int32 }

// Compile prepares rules, whose names must differ, for one algorithm.
func Compile(given []*rules.Rule, algorithm matchers.Algorithm) (*Program, error) {
	p := &Program{given: given}
	groups, indicators := map[series.Sampling]*group{}, map[indicatorKey]bool{}
	byName := func(a, b *rules.Rule) int { return strings.Compare(a.Name, b.Name) }
	for i, r := range slices.SortedFunc(slices.Values(given), byName) {
		if i > 0 && r.Name == p.rules[i-1].Name {
			return nil, fmt.Errorf("two rules are named %q", r.Name)
		}
		compiled := p.compileRule(r, groups)
		for _, key := range compiled.studied {
			indicators[key] = true
		}
		compiled.selector = p.selectors.add(&compiled)
		p.rules = append(p.rules, compiled)
	}
	if len(indicators) > MaxIndicators {
		return nil, fmt.Errorf("the rules have %d different indicators, more than the limit of %d", len(indicators), MaxIndicators)
	}
	// The scales of a range have the same patterns, which then take room in the cache once.
	searchers := map[string]*searcher{}
	for _, g := range p.groups {
		var key []byte
		for _, u := range g.uses {
			key = binary.AppendUvarint(key, uint64(u.rule))
		}
		if searchers[string(key)] == nil {
			s, err := p.newSearcher(g, algorithm)
			if err != nil {
				return nil, fmt.Errorf("the rules with sample: %s: %w", g.sampling, err)
			}
			searchers[string(key)] = s
		}
		g.searcher, g.uses = searchers[string(key)], nil
		p.span = max(p.span, g.layout.Size)
	}
	return p, nil
}

func (p *Program) compileRule(r *rules.Rule, groups map[series.Sampling]*group) rule {
	compiled := rule{Rule: r, span: uint64(r.Span()), needs: r.Needs(), sessions: r.Sessions(), onMatch: r.Where}
	if r.Breakout != nil {
		compiled.onMatch, compiled.onBreakout = r.Where.Split()
	}
	for _, scale := range r.Sample.Scales() {
		g := groups[scale]
		if g == nil {
			g = &group{sampling: scale, key: scale.Key(), scale: scale.Size()}
			if scale.Method == series.Candles {
				g.timeframe = scale.BarsOf(0).Key()
			}
			groups[scale], p.groups = g, append(p.groups, g)
		}
		compiled.scales = append(compiled.scales, g)
		for _, spec := range compiled.needs.Indicators {
			compiled.studied = union(compiled.studied, indicatorKey{scale.BarsOf(spec.Bar), spec.Formula})
		}
		for k := range r.Patterns {
			g.uses = append(g.uses, use{int32(len(p.rules)), int32(k)})
		}
	}
	return compiled
}

// Rules returns the rules as they were given.
func (p *Program) Rules() []*rules.Rule { return p.given }

// Timed reports whether one symbol's ticks can close another's bars. If not,
// symbols do not affect each other, and a log may be split among engines.
func (p *Program) Timed() bool {
	return slices.ContainsFunc(p.groups, func(g *group) bool { return g.sampling.Timed })
}

// find returns the place of the rule that may inherit this one's state, or -1.
func (p *Program) find(name string, fingerprint uint64) int32 {
	i, ok := slices.BinarySearchFunc(p.rules, name, func(r rule, name string) int { return strings.Compare(r.Name, name) })
	if !ok || p.rules[i].Fingerprint != fingerprint {
		return -1
	}
	return int32(i)
}
