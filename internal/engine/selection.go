package engine

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/rules"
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
	groups []*group // of the rules that have it
}

func (s *selectors) add(symbols rules.Selector, g *group) int32 {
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
	if !slices.Contains(s.all[id].groups, g) {
		s.all[id].groups = append(s.all[id].groups, g)
	}
	return id
}

// selection is what watches a symbol. Symbols that are watched alike share one.
type selection struct {
	selectors []int32 // ascending
	groups    []*group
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
	made := &selection{selectors: slices.Clone(ids)}
	for _, id := range ids {
		for _, g := range s.all[id].groups {
			if !slices.Contains(made.groups, g) {
				made.groups = append(made.groups, g)
			}
		}
	}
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

// plainNames reports whether a selector does nothing but list symbols.
func plainNames(s rules.Selector) bool {
	return len(s) > 0 && !slices.ContainsFunc(s, func(glob string) bool {
		return strings.HasPrefix(glob, "!") || strings.ContainsAny(glob, `*?[\`)
	})
}
