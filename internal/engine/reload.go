package engine

import "slices"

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

// WarmUp fills the windows and indicators of the rules named from history, an
// engine with the same program that has read further back in the log, and up to
// the same tick. It takes only what history knows more of, and history must not
// be used again. The other rules go on to raise the alerts that they would have.
// History's matches are past: none waits for a breakout, or holds back an alert.
func (e *Engine) WarmUp(history *Engine, cold []string) {
	e.finishSaving()
	running := e.needsOfAllBut(cold)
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
		for i, g := range s.selection.groups {
			if !g.layout.Swings {
				e.warmTrack(s, i, &past.tracks[i], running.sample(s.selection, g))
			}
		}
		for i := range s.selection.studies {
			e.warmStudy(s, past, i, running)
		}
	}
	e.resetAlarms()
}
