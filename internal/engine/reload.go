package engine

import (
	"slices"

	"ctwatch/internal/indicator"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

// Reload changes the rules from the next tick on. A rule with the same name and
// fingerprint keeps its repeat and cooldown state and its waiting matches. A
// sampling that a symbol already has keeps its points, and an indicator its bars.
func (e *Engine) Reload(p *Program) {
	e.finishSaving()
	heirs := make([]int32, len(e.program.rules))
	for i, r := range e.program.rules {
		heirs[i] = p.find(r.Name, r.Fingerprint)
	}
	e.adoptProgram(p)
	for _, s := range e.symbols.all {
		for i := range s.recent {
			s.recent[i].rule = heirs[s.recent[i].rule]
		}
		s.recent = slices.DeleteFunc(s.recent, func(s sent) bool { return s.rule < 0 })
		for w := range s.waiting() {
			w.rule = heirs[w.rule]
			if w.rule < 0 {
				s.context.watch.remove(int32(slices.Index(s.context.watch.slots, w)))
			}
		}
		e.equip(s)
	}
	e.resetAlarms()
}

// WarmUp fills windows and indicators from history, an engine with the same
// program that has read further back in the log, and up to the same tick. It
// takes only what history knows more of, and history must not be used again.
// The alerts that history raised hold back none.
func (e *Engine) WarmUp(history *Engine) {
	e.finishSaving()
	for _, past := range history.symbols.all {
		s := e.symbols.find([]byte(past.name))
		if s == nil && len(e.symbols.all) >= e.limits.MaxSymbols {
			continue
		}
		if s == nil {
			s = e.add(past.name)
			s.logged, s.screen = past.logged, past.screen
		}
		s.drainBands()
		past.drainBands()
		for i := range s.tracks {
			e.warmTrack(s, i, &past.tracks[i])
		}
		for i := range s.selection.studies {
			warmBars(&s.context.bars[i], &past.context.bars[i])
		}
	}
	e.resetAlarms()
}

func (e *Engine) warmTrack(s *symbol, i int, past *track) {
	g, tr := s.selection.groups[i], &s.tracks[i]
	own, older := tr.window.AppendLast(nil, tr.window.Len()), past.window.AppendLast(nil, past.window.Len())
	agree := len(older) >= len(own) && slices.EqualFunc(own, older[len(older)-len(own):], func(a, b series.Point) bool {
		return a.Time == b.Time && a.Price == b.Price
	})
	// Pivots and volume points depend on where sampling began. If they differ, a
	// track that has lost no point began later than history, and gives way.
	young := tr.window.Count() == uint64(len(own)) && past.window.Count() > tr.window.Count()
	switch {
	case young || tr.sampler.Phase == series.Empty && tr.window.Count() == 0:
		tr.sampler = past.sampler
	case !agree:
		return
	}
	count := max(tr.window.Count(), past.window.Count())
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

func warmBars(own, past *indicator.Bars) {
	young := true
	for i := range own.States {
		young = young && past.States[i].Bars >= own.States[i].Bars
		if past.States[i].Bars > own.States[i].Bars {
			own.States[i] = past.States[i]
		}
	}
	if young {
		own.Sampler, own.High, own.Low = past.Sampler, past.High, past.Low
	}
}
