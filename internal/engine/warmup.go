package engine

// A warm-up has three steps: Lacking names the rules that need one, an engine
// from NewHistory reads the log's past, and WarmUp takes its points and bars.

import (
	"slices"

	"ctwatch/internal/indicator"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

// NewHistory returns an engine for WarmUp. It samples, and searches for nothing.
func NewHistory(p *Program, limits Limits) *Engine {
	e := New(p, limits)
	e.history = true
	return e
}

// Lacking names the rules that lack points or bars of ticks already pushed: for
// some symbol their sampling or indicator is new, or their pattern is longer than
// the window was. Call it before the first tick after a Reload or Restore.
func (e *Engine) Lacking() (names []string) {
	held, missing := map[sampled]int{}, map[studied]bool{}
	for _, s := range e.symbols.all {
		for i, g := range s.selection.groups {
			tr := &s.tracks[i]
			if n := tr.window.Len(); tr.unused() || n < g.layout.Size && uint64(n) < tr.window.Count() {
				for _, selector := range s.selection.selectors {
					if least, ok := held[sampled{selector, g}]; !ok || n < least {
						held[sampled{selector, g}] = n
					}
				}
			}
		}
		for i, study := range s.selection.studies {
			for _, formula := range newFormulas(&s.context.bars[i]) {
				for _, selector := range s.selection.selectors {
					missing[studied{selector, indicatorKey{study.sampling, formula}}] = true
				}
			}
		}
	}
	for _, r := range e.program.rules {
		lacksPoints := slices.ContainsFunc(r.scales, func(g *group) bool {
			n, ok := held[sampled{r.selector, g}]
			return ok && uint64(n) < r.span
		})
		if lacksPoints || slices.ContainsFunc(r.needs.Indicators, func(spec indicator.Spec) bool { return missing[r.studied(spec)] }) {
			names = append(names, r.Name)
		}
	}
	return names
}

func (t *track) unused() bool { return t.sampler.Phase == series.Empty && t.window.Count() == 0 }

// newFormulas returns those that have missed ticks or bars of their symbol.
func newFormulas(b *indicator.Bars) (formulas []indicator.Formula) {
	closed := b.Sampler.Low != series.Point{}
	for i := range b.States {
		if b.States[i].Bars == 0 && (closed || b.Sampler.Phase == series.Empty) {
			formulas = append(formulas, b.States[i].Formula)
		}
	}
	return formulas
}

// sampled and studied are a sampling and an indicator of a selector's symbols.
type (
	sampled struct {
		selector int32
		group    *group
	}
	studied struct {
		selector int32
		indicatorKey
	}
)

func (r *rule) studied(spec indicator.Spec) studied {
	return studied{r.selector, indicatorKey{r.BarsOf(spec), spec.Formula}}
}

// needs is what some rules sample and study.
type needs struct {
	sampled map[sampled]bool
	studied map[studied]bool
}

func (e *Engine) needsOfAllBut(names []string) needs {
	n := needs{map[sampled]bool{}, map[studied]bool{}}
	names = slices.Sorted(slices.Values(names))
	for _, r := range e.program.rules {
		if _, named := slices.BinarySearch(names, r.Name); named {
			continue
		}
		for _, g := range r.scales {
			n.sampled[sampled{r.selector, g}] = true
		}
		for _, spec := range r.needs.Indicators {
			n.studied[r.studied(spec)] = true
		}
	}
	return n
}

func (n needs) sample(s *selection, g *group) bool {
	return slices.ContainsFunc(s.selectors, func(selector int32) bool { return n.sampled[sampled{selector, g}] })
}

func (n needs) use(s *selection, key indicatorKey) bool {
	return slices.ContainsFunc(s.selectors, func(selector int32) bool { return n.studied[studied{selector, key}] })
}

// warmTrack gives a track that running rules share only the points that it has
// dropped, which they cannot see.
func (e *Engine) warmTrack(s *symbol, i int, past *track, shared bool) {
	g, tr := s.selection.groups[i], &s.tracks[i]
	own, older := tr.window.AppendLast(nil, tr.window.Len()), past.window.AppendLast(nil, past.window.Len())
	agree := len(older) >= len(own) && slices.EqualFunc(own, older[len(older)-len(own):], func(a, b series.Point) bool {
		return a.Time == b.Time && a.Price == b.Price
	})
	// Pivots and volume points depend on where sampling began. If they differ, a
	// track that has lost no point began later than history, and gives way.
	young := tr.window.Count() == uint64(len(own)) && past.window.Count() > tr.window.Count()
	count := max(tr.window.Count(), past.window.Count())
	switch {
	case !shared && (young || tr.unused()):
		tr.sampler = past.sampler
	case !agree:
		return
	case shared:
		count = tr.window.Count()
		older = append(older[uint64(len(older))-min(uint64(len(older)), count):len(older)-len(own)], own...)
	}
	moved := count - tr.window.Count()
	*tr = track{sampler: tr.sampler, window: window.Filled(g.layout, older, count)}
	for k := range s.recent {
		if old := &s.recent[k]; e.program.rules[old.rule].scales[old.scale] == g {
			old.count += moved
		}
	}
	for w := range s.waiting() {
		if e.program.rules[w.rule].scales[w.scale] == g {
			w.count += moved
		}
	}
}

func warmBars(own, past *indicator.Bars, shared func(indicator.Formula) bool) {
	young := true
	for i := range own.States {
		free := !shared(own.States[i].Formula)
		young = young && free && past.States[i].Bars >= own.States[i].Bars
		if free && past.States[i].Bars > own.States[i].Bars {
			own.States[i] = past.States[i]
		}
	}
	if young {
		own.Sampler, own.High, own.Low = past.Sampler, past.High, past.Low
	}
}
