package engine

import (
	"slices"

	"ctwatch/internal/series"
)

// correction moves the times that have proved false to one that is believed.
type correction struct {
	disowned span
	believed int64
}

func (c correction) covers(t int64) bool { return c.disowned.from <= t && t <= c.disowned.to }

func (c correction) apply(t *int64) {
	if c.covers(*t) {
		*t = c.believed
	}
}

// rewind undoes what ticks that were dated ahead have done, now that their
// symbol's clock has been set back. Where their prices stay, they count as of
// the last time that is believed.
func (e *Engine) rewind(s *symbol, disowned span, believed int64) {
	c := correction{span{disowned.from, series.Never}, believed}
	s.drainBands()
	for i, g := range s.selection.groups {
		tr := &s.tracks[i]
		if g.sampling.HasBars() {
			tr.sampler.Rewind(&g.sampling, s.screen.Latest)
		} else {
			c.apply(&tr.sampler.Open.Time)
			c.apply(&tr.sampler.Low.Time)
		}
		if !g.layout.Swings { // which are dated by their candles' starts, and not by ticks
			tr.window.Redate(c.apply)
		}
	}
	for i := range s.selection.studies {
		s.context.bars[i].Rewind(&s.selection.studies[i].sampling, s.screen.Latest)
	}
	// A dormant match was dropped by one of those ticks, since each new leap
	// removes those of the one before.
	for w := range s.waiting() {
		w.dormant = false
		s.context.watch.put(w)
	}
	e.correctMatches(s, c)

	// As the log's clock, those ticks also dated the other symbols' bars that they closed.
	if !e.program.Timed() {
		return
	}
	for _, other := range e.symbols.all {
		if other != s && other.selection.timed && other.screen.Latest < disowned.from {
			e.beforeChange(other)
			e.correctMatches(other, correction{disowned, max(believed, other.screen.Latest)})
		}
	}
}

// correctMatches redates a symbol's alerts and its matches that wait.
func (e *Engine) correctMatches(s *symbol, c correction) {
	for i := range s.recent {
		old := &s.recent[i]
		c.apply(&old.time)
		c.apply(&old.span.from)
		c.apply(&old.span.to)
	}
	for _, w := range slices.Collect(s.waiting()) {
		if w.Swings != nil || !c.covers(w.known()) {
			c.apply(&w.Time)
			continue
		}
		// Its deadline and its lines were worked out from a false time.
		again := w.found
		again.Points, again.lines = slices.Clone(w.Points), nil
		for i := range again.Points {
			c.apply(&again.Points[i].Time)
		}
		s.context.watch.remove(s.context.watch.find(w.rule, w.scale))
		e.now = series.Point{Time: w.Time, Price: w.Price}
		c.apply(&e.now.Time)
		e.taken = e.now
		e.wait(s, &again)
	}
}
