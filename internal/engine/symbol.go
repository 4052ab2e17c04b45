package engine

import (
	"math"
	"slices"

	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

// symbol is all that is known of one symbol. What every tick needs fills its
// first 64 bytes, and its size is a multiple of that, so a tick takes one line
// of the processor's cache.
type symbol struct {
	selection *selection
	logged    int64   // its latest record's timestamp
	tracks    []track // by its selection's groups
	screen    screen.State
	bands     []series.Band // by its selection's bands
	context   *context      // nil unless its selection needs one
	recent    []sent        // by rule, and then in the order of sending
	name      string
	epoch     uint32 // the last snapshot that has no more need of it
	_         [20]byte
}

// track is one symbol in one sampling.
type track struct {
	sampler series.Sampler
	window  window.Window
	cursor  matchers.Cursor
}

// context is the part of a symbol that only some rules need.
type context struct {
	bars  []bars // by its selection's studies
	watch watch  // the matches that wait for a breakout
	alarm int64  // its time in the engine's alarms, or Never
}

func (e *Engine) add(name string) *symbol {
	s := &symbol{name: name, epoch: e.epoch}
	e.equip(s)
	e.symbols.add(s)
	if e.observer.Symbol != nil {
		e.observer.Symbol(name, true)
	}
	return s
}

// equip gives a symbol what the program asks of it, carrying over what it has.
func (e *Engine) equip(s *symbol) {
	s.drainBands()
	old, selection := *s, e.selectionOf(s.name)
	s.selection, s.tracks, s.bands = selection, make([]track, len(selection.groups)), make([]series.Band, len(selection.bands))
	e.screen.Prepare(&s.screen)
	for i, g := range selection.groups {
		tr := &s.tracks[i]
		if kept := old.track(g.key); kept != nil {
			tr.sampler, tr.window = kept.sampler, kept.window
		}
		if tr.window.Layout() != g.layout {
			tr.window = window.Filled(g.layout, tr.window.AppendLast(e.points[:0], tr.window.Len()), e.lastSwings(&tr.window, tr.window.Len()), tr.window.Count())
		}
	}
	s.context = nil
	if !selection.needsContext {
		return
	}
	s.context = &context{bars: make([]bars, len(selection.studies)), alarm: series.Never}
	if old.context != nil {
		s.context.watch = old.context.watch
	}
	for i, study := range selection.studies {
		s.context.bars[i] = study.carryOver(old.bars(study.key))
	}
}

// track returns the symbol's track in the sampling that has this key, or nil.
func (s *symbol) track(key string) *track {
	if s.selection != nil {
		if i, ok := s.selection.places[key]; ok {
			return &s.tracks[i]
		}
	}
	return nil
}

// bars is track for the bars of a study.
func (s *symbol) bars(key string) *bars {
	if s.context != nil {
		if i := slices.IndexFunc(s.selection.studies, func(study study) bool { return study.key == key }); i >= 0 {
			return &s.context.bars[i]
		}
	}
	return nil
}

// drainBands gives the samplers the ticks that their bands have held.
func (s *symbol) drainBands() {
	for b := range s.bands {
		for i := s.selection.bands[b].from; i < s.selection.bands[b].to; i++ {
			s.bands[b].PassOn(&s.tracks[i].sampler)
		}
		s.bands[b] = series.Band{}
	}
}

// subject is the symbol and the scale whose formulas are being run.
type subject struct {
	symbol *symbol
	scale  *group
}

func (s *subject) indicator(spec indicator.Spec) float64 {
	by := s.scale.sampling.BarsOf(spec.Bar)
	for i := range s.symbol.selection.studies {
		if study := &s.symbol.selection.studies[i]; study.sampling == by {
			return s.symbol.context.bars[i].States[slices.Index(study.formulas, spec.Formula)].Value()
		}
	}
	return math.NaN()
}
