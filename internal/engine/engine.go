// Package engine turns ticks into alerts. It has no I/O, clock or goroutine, so
// the same ticks give the same alerts, live or replayed.
//
// A tick is screened and sampled (engine.go). At each new point the rules'
// patterns are searched (search.go), and a match that meets its rule's
// conditions is offered (raise.go), at once or after a breakout (breakout.go).
// An offer is sent unless an earlier alert holds it back (repeat.go). On candles,
// points and breakouts come when a candle closes (candles.go).
package engine

import (
	"iter"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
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
	screen     screen.Screen
	alarms     alarms
	expiry     expiry
	stats      Stats
	epoch      uint32 // counts the snapshots begun
	snapshot   *snapshot
	history    bool // it only samples; see NewHistory

	// Of the tick at hand.
	now    series.Point // its time and price
	taken  series.Point // the same, or those of the jump that it confirms; for breakouts
	late   bool         // some bars left it out
	cut    bool         // and only because of a grace
	offers []offer
	alerts []alert.Alert

	// Of the candle at hand.
	closed []closedCandle
	candle series.Candle
	turns  []window.Found
	age    int64 // of the newest point, in candles

	// Reused from point to point.
	swings     []series.Swing
	matches    []matchers.Match
	candidates []candidate
	points     []series.Point // the newest of the window at hand; see last
	prices     []float64
	places     []int32
	tables     window.Window // for a window that keeps none
	machine    where.Machine
	match      rules.Match
	subject    subject
	indicator  func(indicator.Spec) float64 // of the subject
	prefetched uint64
}

// Stats counts what an engine has done since it was made or restored.
type Stats struct {
	Ticks           uint64
	Points          uint64 // over all samplings
	Late            uint64 // ticks left out of some sampling's bars
	Cut             uint64 // of those, ticks that were in order, but whose bar a grace had closed
	CutSymbol       string // of the last of them
	Expired         uint64 // symbols forgotten, or begun afresh, for being idle
	ConditionErrors uint64 // conditions and levels that failed to run
	Screen          screen.Counts
	Symbols         int // held now
}

// New returns an engine that has seen no tick.
func New(p *Program, limits Limits) *Engine {
	const room = 64 // more matches at one point make the buffers grow, once
	e := &Engine{
		limits: limits, symbols: newTable(nil), screen: screen.Screen{Options: limits.Screen},
		matches: make([]matchers.Match, 0, room), candidates: make([]candidate, 0, room), places: make([]int32, 0, room),
	}
	e.indicator = e.subject.indicator
	e.adoptProgram(p)
	return e
}

func (e *Engine) adoptProgram(p *Program) {
	e.program, e.selections = p, map[string]*selection{}
	e.points, e.prices = make([]series.Point, 0, p.span), make([]float64, 0, p.span)
	e.tables = window.New(window.Layout{Size: p.span, Sides: window.BothSides})
}

// Stats returns the counts so far.
func (e *Engine) Stats() Stats {
	stats := e.stats
	stats.Symbols, stats.Screen = len(e.symbols.all), e.screen.Counts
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
// It allocates only for a new symbol, a match that waits, an alert, and a
// deque of candles that is longer than ever before.
func (e *Engine) Push(t *tick.Tick, at *tick.Position) ([]alert.Alert, error) {
	e.alerts = e.alerts[:0]
	if t.Kind == tick.Heartbeat {
		e.closeDueBars(logClock(t, at), at)
		e.now.Time = logClock(t, at)
		return e.alerts, nil
	}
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
	e.beforeChange(s)
	if at.Logged > s.logged {
		if e.limits.idle(s.logged, at.Logged) {
			e.restart(s)
		}
		s.logged = at.Logged
	}
	e.stats.Ticks++
	if e.screen.Plain(&s.screen, t, at.Logged) {
		e.now.Time, e.now.Price = t.Time, t.Price
		e.take(s, t, t)
	} else {
		e.screenFully(s, t, at.Logged)
	}
	if e.late {
		e.stats.Late++
		if e.cut {
			e.stats.Cut, e.stats.CutSymbol = e.stats.Cut+1, s.name
		}
		e.late, e.cut = false, false
	}
	if s.selection.timed {
		e.closeBars(s, logClock(t, at))
	}
	if len(e.offers) > 0 {
		e.send(s, at, false)
		for i := 0; t.Form == tick.Extreme && i < len(e.alerts); i++ {
			e.alerts[i].TriggerPrice = t.Open
		}
	}
	if len(e.alarms) > 0 {
		e.closeDueBars(logClock(t, at), at)
	}
	return e.alerts, nil
}

func (e *Engine) screenFully(s *symbol, t *tick.Tick, logged int64) {
	doubted := span{s.screen.GapTo, s.screen.Latest}
	verdict := e.screen.Judge(&s.screen, t, logged)
	if verdict&screen.Rewind != 0 {
		e.rewind(s, doubted, e.screen.Believed)
	} else if s.context != nil && s.context.watch.dozing && s.screen.GapTo != doubted.from {
		s.context.watch.removeDormant()
	}
	if e.now = (series.Point{Time: t.Time, Price: t.Price}); t.Kind != tick.Trade {
		e.now.Price = s.screen.Price
	}
	if verdict&screen.Release != 0 {
		e.take(s, &e.screen.Released, t)
	}
	if verdict&screen.Pass != 0 {
		e.take(s, t, t)
	}
}

// take gives a tick to all that a symbol keeps. That is the tick at hand, or a
// jump that it confirms. Indicators come first, so that a condition sees the bar
// that this tick closes.
func (e *Engine) take(s *symbol, taken, atHand *tick.Tick) {
	t, selection := series.Point{Time: taken.Time, Price: taken.Price, Volume: taken.Size}, s.selection
	if taken.Kind == tick.VolumeOnly {
		t.Price = series.NoPrice
	}
	if selection.needsContext {
		e.taken = t
		if len(selection.studies) > 0 {
			e.takeBars(s, taken, atHand)
		}
	}
	for i, g := range selection.groups[:selection.unbanded] {
		if point, outcome := s.tracks[i].sampler.Push(&g.sampling, t); outcome == series.Known {
			e.addPoint(s, i, point)
		}
	}
	for b := range selection.bands {
		if !s.bands[b].Hold(t) {
			e.leaveBand(s, b, t)
		}
	}
	if selection.needsContext && t.Priced() && s.context.watch.disturbedBy(t) {
		e.testWaiting(s)
	}
}

// leaveBand brings a band's samplers up to date, and draws the band anew.
func (e *Engine) leaveBand(s *symbol, b int, t series.Point) {
	band, tracks, old := &s.bands[b], s.selection.bands[b], s.bands[b]
	band.Open(&s.selection.groups[tracks.from].sampling, t.Time)
	for i := tracks.from; i < tracks.to; i++ {
		by, sampler := &s.selection.groups[i].sampling, &s.tracks[i].sampler
		old.PassOn(sampler)
		if point, outcome := sampler.Push(by, t); outcome == series.Known {
			e.addPoint(s, i, point)
		} else if outcome == series.Late {
			e.leaveOut(s, by, t.Time)
		}
		band.Narrow(by, sampler)
	}
}

func (e *Engine) addPoint(s *symbol, track int, point series.Point) {
	s.tracks[track].window.Push(point)
	e.matchNewest(s, track, point)
}

// matchNewest tries the rules at the point that a track has just been given.
func (e *Engine) matchNewest(s *symbol, track int, point series.Point) {
	g, tr := s.selection.groups[track], &s.tracks[track]
	e.stats.Points++
	if e.observer.Point != nil {
		e.observer.Point(s.name, g.sampling, point, e.now.Time)
	}
	if e.history {
		return
	}
	e.points = e.points[:0]
	e.search(s, g, tr)
	if len(e.candidates) > 0 {
		e.raise(s, g, tr)
	}
}

// last returns the newest n points of the window at hand, copying them at most
// once for all the rules that ask.
func (e *Engine) last(w *window.Window, n int) []series.Point {
	if len(e.points) < n {
		e.points = w.AppendLast(e.points[:0], n)
	}
	return e.points[len(e.points)-n:]
}

func (e *Engine) sortAlerts() {
	slices.SortFunc(e.alerts, func(a, b alert.Alert) int { return a.Place().Compare(b.Place()) })
}
