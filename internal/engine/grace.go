package engine

// A bar with a grace is also closed by the log's clock, which is the time of
// whichever tick or heartbeat is at hand. No clock is kept between ticks, so one
// that is dated ahead closes bars early once, and no more.

import (
	"container/heap"
	"fmt"
	"math"

	"ctwatch/internal/alert"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// logClock does not believe a tick that is dated after its own record.
func logClock(t *tick.Tick, at *tick.Position) int64 {
	if at.Logged > 0 {
		return min(t.Time, at.Logged)
	}
	return t.Time
}

// alarm is a time at which a symbol may have a bar to close. It is void unless
// the symbol has the same time.
type alarm struct {
	time   int64
	symbol *symbol
}

// alarms is a heap, earliest first.
type alarms []alarm

func (a alarms) Len() int           { return len(a) }
func (a alarms) Less(i, j int) bool { return a[i].time < a[j].time }
func (a alarms) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }

// Push and Pop pass no value, which would be allocated.
func (a *alarms) Push(any) {}
func (a *alarms) Pop() any {
	*a = (*a)[:len(*a)-1]
	return nil
}

// closeDueBars closes the bars of every symbol that a clock has left behind.
func (e *Engine) closeDueBars(clock int64, at *tick.Position) {
	before := len(e.alerts)
	for len(e.alarms) > 0 && e.alarms[0].time <= clock {
		due := e.alarms[0]
		heap.Pop(&e.alarms)
		if s := due.symbol; s.context != nil && s.context.alarm == due.time {
			e.beforeChange(s)
			s.context.alarm = series.Never
			e.closeBars(s, clock)
			e.send(s, at, true)
		}
	}
	if len(e.alerts) > before {
		e.sortAlerts()
	}
}

// closeBars closes a symbol's bars that are due, and sets its alarm for the rest.
func (e *Engine) closeBars(s *symbol, clock int64) {
	next := int64(series.Never)
	isDue := func(sampler *series.Sampler, by *series.Sampling) bool {
		due := sampler.Due(by)
		if s.holdsJumpIn(sampler, by) { // the symbol's next tick decides, and sets the alarm again
			return false
		}
		if due > clock || due == series.Never {
			next = min(next, due)
			return false
		}
		return true
	}
	for i := range s.selection.studies {
		if isDue(&s.context.bars[i].Sampler, &s.selection.studies[i].sampling) {
			e.closeStudy(s, i)
		}
	}
	e.matchClosed(s, func(int) int64 { return clock })
	for i, g := range s.selection.groups {
		if g.sampling.Timed && isDue(&s.tracks[i].sampler, &g.sampling) {
			e.closeBar(s, i, clock)
		}
	}
	if next < s.context.alarm {
		s.context.alarm, e.alarms = next, append(e.alarms, alarm{next, s})
		heap.Push(&e.alarms, nil)
	}
}

// holdsJumpIn reports whether the screen holds a jump that would be part of an open bar.
func (s *symbol) holdsJumpIn(open *series.Sampler, by *series.Sampling) bool {
	m := s.screen.Memory
	if m == nil || !m.Holding || !by.Timed || open.Phase != series.Started || by.Hours.Hides(m.Held.Time) {
		return false
	}
	start, end := by.Bar(open.Open.Time)
	return start <= m.Held.Time && m.Held.Time < end
}

// leaveOut notes that a tick came too late for its bar. If it is its symbol's
// latest, then the symbol's feed lags the log's clock by more than the grace,
// unless its own false time closed that bar.
func (e *Engine) leaveOut(s *symbol, by *series.Sampling, time int64) {
	e.late = true
	if by.Timed && time >= s.screen.Latest {
		start, _ := by.Bar(time)
		e.cut = e.cut || !s.screen.SetBackSince(start)
	}
}

// DescribeCut warns of so many ticks of Stats.Cut.
func DescribeCut(ticks uint64, symbol string) string {
	return fmt.Sprintf("grace had closed the bars of %s that came in order, such as those of %q; "+
		"that symbol's feed lags the others by more than the grace, so raise it or give the symbol a rule without one", text.Count(ticks, "tick"), symbol)
}

// closeBar makes a point of a track's open bar, known at a time. No tick of the
// symbol comes with it, so the bar's last price stands in for one.
func (e *Engine) closeBar(s *symbol, track int, known int64) {
	s.drainBands()
	g := s.selection.groups[track]
	point, ok := s.tracks[track].sampler.CloseBar(&g.sampling)
	if !ok {
		return
	}
	e.now = series.Point{Time: known, Price: point.Price}
	e.taken = e.now
	e.addPoint(s, track, point)
	if s.context == nil {
		return
	}
	count := s.tracks[track].window.Count()
	for slot, w := range s.context.watch.slots {
		if w != nil && w.count == count && e.program.rules[w.rule].scales[w.scale] == g {
			e.test(s, int32(slot))
		}
	}
}

// resetAlarms sets every symbol's alarm afresh.
func (e *Engine) resetAlarms() {
	e.alarms = nil
	for _, s := range e.symbols.all {
		if s.selection.timed {
			s.context.alarm = series.Never
			e.closeBars(s, math.MinInt64)
		}
	}
}

// CloseLastBars closes every open bar, as at the end of an input, and returns
// the alerts as Push does. Each has the time and price of its bar's last tick,
// and a position that must be no tick's.
func (e *Engine) CloseLastBars(at *tick.Position) []alert.Alert {
	e.alerts = e.alerts[:0]
	for _, s := range e.symbols.all {
		e.beforeChange(s)
		s.drainBands()
		for i := range s.selection.studies {
			e.closeStudy(s, i)
		}
		e.matchClosed(s, func(study int) int64 { return s.context.bars[study].Sampler.Open.Time })
		for i := range s.tracks {
			e.closeBar(s, i, s.tracks[i].sampler.Open.Time)
		}
		e.send(s, at, true)
	}
	e.sortAlerts()
	return e.alerts
}
