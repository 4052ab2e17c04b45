package engine

import (
	"slices"

	"ctwatch/internal/series"
)

// rewind undoes what ticks that were dated ahead have done to a symbol, now that
// its clock has been set back. Their times began at leapt. Where their prices
// stay, they count as of the last time that is believed.
func (e *Engine) rewind(s *symbol, leapt, believed int64) {
	redate := func(t *int64) {
		if *t >= leapt {
			*t = believed
		}
	}
	s.drainBands()
	for i, g := range s.selection.groups {
		tr := &s.tracks[i]
		if g.sampling.HasBars() {
			tr.sampler.Rewind(&g.sampling, s.screen.Latest)
			continue
		}
		redate(&tr.sampler.Open.Time)
		redate(&tr.sampler.Low.Time)
		tr.window.Redate(redate)
	}
	for i := range s.selection.studies {
		s.context.bars[i].Rewind(&s.selection.studies[i].sampling, s.screen.Latest)
	}
	for i := range s.recent {
		old := &s.recent[i]
		redate(&old.time)
		redate(&old.span.from)
		redate(&old.span.to)
	}
	for _, w := range slices.Collect(s.waiting()) {
		// A dormant match was dropped by one of those ticks, since each new leap
		// removes those of the one before.
		w.dormant = false
		s.context.watch.put(w)
		if w.Swings != nil || w.known() < leapt {
			redate(&w.Time)
			continue
		}
		// Its deadline and its lines were worked out from a false time.
		again := w.found
		again.Points, again.lines = slices.Clone(w.Points), nil
		for i := range again.Points {
			redate(&again.Points[i].Time)
		}
		s.context.watch.remove(s.context.watch.find(w.rule, w.scale))
		e.now = series.Point{Time: believed, Price: w.Price}
		e.taken = e.now
		e.wait(s, &again)
	}
}
