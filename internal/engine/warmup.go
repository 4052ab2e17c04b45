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
			for _, formula := range newFormulas(&s.context.bars[i].Bars) {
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
		if lacksPoints || slices.ContainsFunc(r.studied, func(key indicatorKey) bool { return missing[studied{r.selector, key}] }) {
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
		for _, key := range r.studied {
			n.studied[studied{r.selector, key}] = true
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
// dropped, which they cannot see. It reports whether it gave way to the past.
func (e *Engine) warmTrack(s *symbol, i int, past *track, shared bool) (replaced bool) {
	g, tr := s.selection.groups[i], &s.tracks[i]
	own, older := tr.window.AppendLast(nil, tr.window.Len()), past.window.AppendLast(nil, past.window.Len())
	swings := past.window.AppendSwings(nil, len(older))
	agree := len(older) >= len(own) && slices.EqualFunc(own, older[len(older)-len(own):], func(a, b series.Point) bool {
		return a.Time == b.Time && a.Price == b.Price
	})
	// Pivots and volume points depend on where sampling began. If they differ, a
	// track that has lost no point began later than history, and gives way.
	young := tr.window.Count() == uint64(len(own)) && past.window.Count() > tr.window.Count()
	count := max(tr.window.Count(), past.window.Count())
	switch {
	case !shared && (young || tr.unused()):
		tr.sampler, replaced = past.sampler, true
	case !agree:
		return false
	case shared:
		count = tr.window.Count()
		from, to := uint64(len(older))-min(uint64(len(older)), count), len(older)-len(own)
		if older = append(older[from:to], own...); g.layout.Swings {
			swings = tr.window.AppendSwings(swings[from:to], len(own))
		}
	}
	e.refill(s, i, window.Filled(g.layout, older, swings, count))
	return replaced
}

// refill gives a track another window that ends at the same point.
func (e *Engine) refill(s *symbol, i int, with window.Window) {
	g, tr := s.selection.groups[i], &s.tracks[i]
	moved := with.Count() - tr.window.Count()
	*tr = track{sampler: tr.sampler, window: with}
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

// warmStudy takes the indicators, candles and swings that the past knows more of.
func (e *Engine) warmStudy(s, past *symbol, i int, running needs) {
	study, own, old := &s.selection.studies[i], &s.context.bars[i], &past.context.bars[i]
	young := true // nothing is lost or disturbed if the open bar gives way
	for k, formula := range study.formulas {
		free := !running.use(s.selection, indicatorKey{study.sampling, formula})
		young = young && free && old.States[k].Bars >= own.States[k].Bars
		if free && old.States[k].Bars > own.States[k].Bars {
			own.States[k] = old.States[k]
		}
	}
	if study.swings {
		young = e.warmSwings(s, past, i, running) && young
	}
	if young {
		own.CandleMaker = old.CandleMaker
	}
}

// warmSwings reports whether a study's swings gave way to the past as a whole.
// If not, each strength that takes the past's points takes its leg with them,
// since the next point is counted from the last.
func (e *Engine) warmSwings(s, past *symbol, i int, running needs) (whole bool) {
	tracks, own, old := s.selection.studies[i].tracks, &s.context.bars[i], &past.context.bars[i]
	shared := func(track int) bool { return track >= 0 && running.sample(s.selection, s.selection.groups[track]) }
	whole = !slices.ContainsFunc(tracks[:], shared) &&
		(old.swings.Count > own.swings.Count || old.swings.Count == own.swings.Count && old.Covers(&own.CandleMaker))
	for strength, track := range tracks {
		// A leg goes on from the candle that lies as far back as its strength.
		inStep := old.swings.Count == own.swings.Count || min(old.swings.Count, own.swings.Count) > uint64(series.Strengths[strength])
		switch {
		case track < 0:
		case whole:
			e.refill(s, track, past.tracks[track].window)
			s.tracks[track].sampler = past.tracks[track].sampler
		case inStep && e.warmTrack(s, track, &past.tracks[track], shared(track)):
			own.swings.Legs[strength] = old.swings.Legs[strength]
		}
	}
	if whole {
		own.swings = old.swings
	}
	return whole
}
