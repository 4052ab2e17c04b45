// Package engine turns ticks into alerts. It has no I/O, clock or goroutine, so
// the same ticks give the same alerts, live or replayed.
package engine

import (
	"iter"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
	"ctwatch/internal/window"
)

// Engine holds the state of one log's symbols. One goroutine uses it at a time.
type Engine struct {
	program    *Program
	limits     Limits
	observer   Observer
	symbols    table
	selections map[string]*selection
	expiry     expiry
	stats      Stats
	epoch      uint32 // counts the snapshots begun
	snapshot   *snapshot

	// Reused from tick to tick.
	matches    []matchers.Match
	candidates []candidate
	offers     []offer
	prices     []float64
	match      rules.Match
	alerts     []alert.Alert
	prefetched uint64
}

// symbol is all that is known of one symbol.
type symbol struct {
	tracks    []track // by its selection's groups
	logged    int64   // its latest record's timestamp
	epoch     uint32  // the last snapshot that has no more need of it
	name      string
	selection *selection
}

// track is one symbol in one sampling.
type track struct {
	group   *group
	window  window.Window
	sampler series.Sampler
	cursor  matchers.Cursor
	recent  []sent // by rule
}

// Observer has optional hooks, which are called from Push.
type Observer struct {
	// Symbol is told when a symbol is first seen, and when it is forgotten.
	Symbol func(name string, added bool)
	// Point is told of each point, before its alerts, with the time of the
	// tick that made it known.
	Point func(symbol string, s series.Sampling, p series.Point, known int64)
}

// Stats counts what an engine has done since it was made or restored.
type Stats struct {
	Ticks           uint64
	Points          uint64 // over all samplings
	Late            uint64 // ticks left out of some sampling's bars
	Expired         uint64 // symbols forgotten, or begun afresh, for being idle
	ConditionErrors uint64 // where clauses that failed to run, and so counted as false
	Screen          screen.Counts
	Symbols         int // held now
}

// New returns an engine that has seen no tick.
func New(p *Program, limits Limits) *Engine {
	const room = 64 // more matches at one point make the buffers grow, once
	return &Engine{
		program: p, limits: limits, symbols: newTable(nil), selections: map[string]*selection{},
		matches: make([]matchers.Match, 0, room), candidates: make([]candidate, 0, room),
		prices: make([]float64, 0, matchers.MaxPoints+1),
		match:  rules.Match{Points: make([]series.Point, 0, matchers.MaxPoints+1)},
	}
}

// Observe sets the hooks.
func (e *Engine) Observe(o Observer) { e.observer = o }

// Stats returns the counts so far.
func (e *Engine) Stats() Stats {
	stats := e.stats
	stats.Symbols = len(e.symbols.all)
	return stats
}

// Symbols yields the symbols held.
func (e *Engine) Symbols() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, s := range e.symbols.all {
			if !yield(s.name) {
				return
			}
		}
	}
}

// Push takes the log's next tick and returns its alerts, in order of place.
// The slice is valid until the next call; copies of its alerts stay valid.
// The only error is a *tick.Reject for a new symbol past the limit.
//
// It allocates only for a new symbol and for an alert.
func (e *Engine) Push(t *tick.Tick, at *tick.Position) ([]alert.Alert, error) {
	if e.expiry.tick(at.Logged) {
		e.sweep()
	}
	s := e.symbols.find(t.Symbol)
	if s == nil {
		if len(e.symbols.all) >= e.limits.MaxSymbols {
			return nil, tick.Rejectf(tick.TooManySymbols, "symbol %q is past the limit of %d symbols", t.Symbol, e.limits.MaxSymbols)
		}
		s = e.add(string(t.Symbol))
	}
	if s.epoch != e.epoch {
		e.save(s)
	}
	if at.Logged > s.logged {
		if e.limits.idle(s.logged, at.Logged) {
			e.restart(s)
		}
		s.logged = at.Logged
	}
	e.stats.Ticks++
	e.alerts = e.alerts[:0]
	late := false
	for i := range s.tracks {
		tr := &s.tracks[i]
		point, outcome := tr.sampler.Push(&tr.group.sampling, series.Point{Time: t.Time, Price: t.Price, Volume: t.Size})
		if outcome != series.Known {
			late = late || outcome == series.Late
			continue
		}
		e.stats.Points++
		tr.window.Push(point)
		if e.observer.Point != nil {
			e.observer.Point(s.name, tr.group.sampling, point, t.Time)
		}
		if matches := tr.group.matcher.Match(&tr.window, &tr.cursor, e.matches); len(matches) > 0 {
			e.raise(s, tr, matches, t)
			e.matches = matches[:0]
		}
	}
	if late {
		e.stats.Late++
	}
	if len(e.offers) > 0 {
		e.send(s, at)
	}
	return e.alerts, nil
}

func (e *Engine) add(name string) *symbol {
	s := &symbol{name: name, epoch: e.epoch}
	e.fit(s)
	e.symbols.add(s)
	if e.observer.Symbol != nil {
		e.observer.Symbol(name, true)
	}
	return s
}
