package engine

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/indicator"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// selectors holds the distinct symbols fields of a program. Those that only
// list names are looked up, so that a rule for each of 10,000 symbols does not
// cost 10,000 globs a symbol.
type selectors struct {
	all    []selector
	ids    map[string]int32
	byName map[string][]int32
	globs  []int32
}

type selector struct {
	rules.Selector
	// What the rules that have it need.
	groups     []*group
	indicators []indicatorKey
	breakouts  bool
}

type indicatorKey struct {
	bars    series.Sampling
	formula indicator.Formula
}

func (s *selectors) add(r *rule) int32 {
	symbols := r.Symbols
	if s.ids == nil {
		s.ids, s.byName = map[string]int32{}, map[string][]int32{}
	}
	key := fmt.Sprintf("%q", []string(symbols))
	id, ok := s.ids[key]
	if !ok {
		id = int32(len(s.all))
		s.ids[key] = id
		s.all = append(s.all, selector{Selector: symbols})
		if plainNames(symbols) {
			for _, name := range symbols {
				s.byName[name] = append(s.byName[name], id)
			}
		} else {
			s.globs = append(s.globs, id)
		}
	}
	selector := &s.all[id]
	selector.groups = union(selector.groups, r.scales...)
	selector.indicators = union(selector.indicators, r.studied...)
	selector.breakouts = selector.breakouts || r.Breakout != nil
	return id
}

func union[T comparable](set []T, more ...T) []T {
	for _, item := range more {
		if !slices.Contains(set, item) {
			set = append(set, item)
		}
	}
	return set
}

func (s *selection) has(r *rule) bool {
	_, ok := slices.BinarySearch(s.selectors, r.selector)
	return ok
}

func (e *Engine) selectionOf(name string) *selection {
	s := &e.program.selectors
	ids := append(make([]int32, 0, 16), s.byName[name]...)
	for _, id := range s.globs {
		if s.all[id].Selects(name) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	key := make([]byte, 0, 64)
	for _, id := range ids {
		key = binary.AppendUvarint(key, uint64(id))
	}
	if known := e.selections[string(key)]; known != nil {
		return known
	}
	made := newSelection(s.all, slices.Clone(ids))
	e.selections[string(key)] = made
	return made
}

// Unmatched names the rules that select none of the symbols held.
func (e *Engine) Unmatched() []string {
	used := make([]bool, len(e.program.selectors.all))
	for _, s := range e.selections {
		for _, id := range s.selectors {
			used[id] = true
		}
	}
	var names []string
	for _, r := range e.program.rules {
		if !used[r.selector] {
			names = append(names, r.Name)
		}
	}
	return names
}

// OutsideHours names the rules with hours that have let in no tick of the symbols
// held, which includes those that select none. It goes by what the samplers hold,
// so ticks pay nothing for it, and it visits every symbol.
func (e *Engine) OutsideHours() (names []string) {
	for i := range e.program.rules {
		r := &e.program.rules[i]
		if !r.Sample.Hours.AllDay() && !slices.ContainsFunc(e.symbols.all, func(s *symbol) bool { return s.selection.has(r) && s.wasInHours(r.scales[0]) }) {
			names = append(names, r.Name)
		}
	}
	return names
}

// wasInHours reports whether a tick of the symbol is known to have come within a group's hours.
func (s *symbol) wasInHours(g *group) bool {
	if candles := s.bars(g.timeframe); candles != nil && candles.Sampler.Phase != series.Empty {
		return true
	}
	tr := s.track(g.key)
	return !tr.unused() || tr.sampler.Traded > 0 || !g.sampling.Hours.Hides(s.screen.Latest)
}

// plainNames reports whether a selector does nothing but list symbols.
func plainNames(s rules.Selector) bool {
	return len(s) > 0 && !slices.ContainsFunc(s, func(glob string) bool {
		return strings.HasPrefix(glob, "!") || strings.ContainsAny(glob, `*?[\`)
	})
}
