package engine

import (
	"slices"

	"ctwatch/internal/matchers"
	"ctwatch/internal/window"
)

// Reload changes the rules from the next tick on. A rule with the same name and
// fingerprint keeps its repeat and cooldown state, and a sampling that a symbol
// already has keeps its points.
func (e *Engine) Reload(p *Program) {
	if e.snapshot != nil {
		e.saveNext(len(e.snapshot.pending))
	}
	heirs := make([]int32, len(e.program.rules))
	for i, r := range e.program.rules {
		heirs[i] = p.find(r.Name, r.Fingerprint)
	}
	e.program = p
	clear(e.selections)
	for _, s := range e.symbols.all {
		for i := range s.tracks {
			tr := &s.tracks[i]
			for k := range tr.recent {
				tr.recent[k].rule = heirs[tr.recent[k].rule]
			}
			tr.recent = slices.DeleteFunc(tr.recent, func(s sent) bool { return s.rule < 0 })
		}
		e.fit(s)
	}
}

// fit gives a symbol the tracks that the program asks of it, carrying over
// those that it has.
func (e *Engine) fit(s *symbol) {
	s.selection = e.selectionOf(s.name)
	groups, old := s.selection.groups, s.tracks
	if !slices.EqualFunc(old, groups, func(tr track, g *group) bool { return tr.group.sampling == g.sampling }) {
		s.tracks = make([]track, len(groups))
		for i, g := range groups {
			if k := slices.IndexFunc(old, func(tr track) bool { return tr.group.sampling == g.sampling }); k >= 0 {
				s.tracks[i] = old[k]
			}
		}
	}
	for i, g := range groups {
		tr := &s.tracks[i]
		tr.group, tr.cursor = g, matchers.Cursor{}
		if !tr.window.Fits(g.matcher.Needs()) {
			e.match.Points = tr.window.AppendLast(e.match.Points[:0], tr.window.Len())
			tr.rebase(uint64(len(e.match.Points)))
			tr.window = window.New(g.matcher.Needs())
			for _, p := range e.match.Points {
				tr.window.Push(p)
			}
		}
	}
}

// rebase prepares the recent alerts for a window whose count will be count.
// Only differences of counts are used, so it does no harm if they wrap.
func (tr *track) rebase(count uint64) {
	for i := range tr.recent {
		tr.recent[i].count += count - tr.window.Count()
	}
}
