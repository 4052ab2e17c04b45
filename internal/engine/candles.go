package engine

// Rules on candles see a tick only through the candle that it closes. That
// candle may make swings known, which are matched like any other points, and
// then its close is tested against the matches that wait in its timeframe.

import (
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
	"ctwatch/internal/window"
)

// closedCandle is a candle that has just closed in one of a symbol's studies.
type closedCandle struct {
	series.Candle
	study int
}

// takeBars gives a tick to a symbol's studies. All of them take it before any
// swing is matched, so that a condition sees every bar that this tick closes.
func (e *Engine) takeBars(s *symbol, t, atHand *tick.Tick) {
	whole := series.CandleOf(t)
	for i := range s.selection.studies {
		study := &s.selection.studies[i]
		switch candle, outcome := s.context.bars[i].Push(&study.sampling, &whole); {
		case outcome == series.Held || !study.swings:
		case outcome == series.Late:
			e.leaveOut(s, &study.sampling, t.Time)
		default:
			e.closed = append(e.closed, closedCandle{candle, i})
		}
	}
	for i := range e.closed {
		// The first price after a candle is the first that could be traded on it.
		e.takeCandle(s, &e.closed[i], series.Point{Time: atHand.Time, Price: series.CandleOf(atHand).Open})
	}
	e.closed = e.closed[:0]
}

// closeStudy closes a study's open bar without a tick. matchClosed must follow.
func (e *Engine) closeStudy(s *symbol, i int) {
	study := &s.selection.studies[i]
	if candle, ok := s.context.bars[i].Close(&study.sampling); ok && study.swings {
		e.closed = append(e.closed, closedCandle{candle, i})
	}
}

// matchClosed takes the candles that closeStudy has closed. Each one's close
// stands in for a tick, at the time that known gives for its study.
func (e *Engine) matchClosed(s *symbol, known func(study int) int64) {
	for i := range e.closed {
		c := &e.closed[i]
		e.takeCandle(s, c, series.Point{Time: known(c.study), Price: c.Close})
	}
	e.closed = e.closed[:0]
}

// takeCandle matches a closed candle. Its alerts get the trigger's time and price.
func (e *Engine) takeCandle(s *symbol, c *closedCandle, trigger series.Point) {
	study, watch, now, taken := &s.selection.studies[c.study], &s.context.watch, e.now, e.taken
	e.now, e.taken, e.candle = trigger, trigger, c.Candle
	if e.observer.Candle != nil {
		e.observer.Candle(s.name, study.sampling, c.Candle, trigger)
	}
	waitsHere := func(w *waiting) bool {
		return w != nil && e.program.rules[w.rule].scales[w.scale].timeframe == study.key
	}
	for _, w := range watch.slots {
		if waitsHere(w) {
			w.Age++
		}
	}
	e.turns = s.context.bars[c.study].swings.Push(&c.Candle, e.turns[:0])
	for _, found := range e.turns {
		if track := study.tracks[found.Strength]; track >= 0 {
			e.age = found.Age
			s.tracks[track].window.PushSwing(found.Point, found.Swing)
			e.matchNewest(s, track, found.Point)
		}
	}
	for slot, w := range watch.slots {
		if waitsHere(w) {
			e.test(s, int32(slot))
		}
	}
	for _, track := range study.tracks {
		if track >= 0 {
			s.tracks[track].sampler.Phase = series.Closed // so it is not unused, though it may have no point yet
		}
	}
	e.now, e.taken = now, taken
}

// lastSwings is last for the swings of a window that has them.
func (e *Engine) lastSwings(w *window.Window, n int) []series.Swing {
	e.swings = w.AppendSwings(e.swings[:0], n)
	return e.swings
}
