package engine

import (
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// waiting is a match that waits for a breakout. Its time and price are those of
// the tick that made it known.
type waiting struct {
	found
	deadline int64 // the last time at which a tick or a candle's start counts; see countsCandles
	// A dormant match has been dropped by a tick whose time is still in doubt.
	// It wakes if that proves false; see rewind.
	dormant bool
}

// known is the time before which no print can settle the match.
func (w *waiting) known() int64 {
	known := w.Time
	for _, p := range w.Points { // later only if a late print has completed it
		known = max(known, p.Time)
	}
	return known
}

// countsCandles reports whether a rule's deadlines are ages, not times.
func (r *rule) countsCandles() bool { return r.Sample.Method == series.Candles && r.Breakout.Times > 0 }

// line is a level, fixed when its match became known. It runs along the match's
// axis: nanoseconds, or on candles the match's age.
type line struct {
	from         int64
	price, slope float64 // there, and the change in one step
}

// axis returns a match's place along its lines, to be read or moved.
func axis(m *rules.Match) *int64 {
	if m.Swings != nil {
		return &m.Age
	}
	return &m.Time
}

func (l line) at(t int64) float64 {
	if l.slope == 0 {
		return l.price
	}
	return l.price + float64(l.slope*float64(time.Unix(0, t).Sub(time.Unix(0, l.from))))
}

// levels works out a rule's levels for a match. Where lines are given, they
// stand for the levels that the breakout names.
func (e *Engine) levels(r *rule, m *rules.Match, lines []line) []float64 {
	values := make([]float64, len(r.Levels))
	for i, level := range r.Levels {
		if lines != nil {
			if k := slices.IndexFunc(r.Breakout.Exits, func(exit rules.Exit) bool { return exit.Level == i }); k >= 0 {
				values[i] = lines[k].at(*axis(m))
				continue
			}
		}
		var err error
		values[i], err = level.Value(m, values[:i])
		if err != nil {
			e.stats.ConditionErrors++
		}
	}
	return values
}

// alertLevels leaves out those that have no value.
func (e *Engine) alertLevels(s *symbol, m *found) (levels []alert.Level) {
	r := &e.program.rules[m.rule]
	for i, price := range e.levels(r, e.present(s, m), m.lines) {
		if !math.IsNaN(price - price) {
			levels = append(levels, alert.Level{Name: r.Levels[i].Name, Price: where.Round(price)})
		}
	}
	slices.SortFunc(levels, byLevelName)
	return levels
}

// wait holds a match back, in the place of any that waits at its scale.
func (e *Engine) wait(s *symbol, m *found) {
	r, watch := &e.program.rules[m.rule], &s.context.watch
	e.fitOf(m)
	duration := time.Duration(min(m.span().length(), series.Never))
	start, from, later := e.taken.Time, e.taken.Time, series.Add(e.taken.Time, int64(max(duration, time.Second)))
	if m.Swings != nil {
		width := series.Width(m.Swings)
		start, from, later = e.candle.Time, 0, max(width, 1)
		if r.countsCandles() {
			start, duration = m.Age, time.Duration(width)
		}
	}
	w := &waiting{found: *m, deadline: series.Add(start, int64(r.Breakout.Patience(duration)))}
	w.keep(e.taken)

	// The levels are straight, so two places fix them.
	match := e.present(s, m)
	*axis(match) = from
	now := e.levels(r, match, nil)
	*axis(match) = later
	then := e.levels(r, match, nil)
	for _, exit := range r.Breakout.Exits {
		l := line{from, now[exit.Level], (then[exit.Level] - now[exit.Level]) / float64(later-from)}
		if math.IsNaN(l.slope - l.slope) {
			e.report(m, NoLevel, r.Levels[exit.Level].Name, nil)
			return
		}
		w.lines = append(w.lines, l)
	}
	if old := watch.put(w); old != nil && !old.dormant {
		e.report(&old.found, Replaced, "", nil)
	}
	e.report(&w.found, Waits, "", nil)
}

// testWaiting tests the tick at hand against the matches that it may settle.
func (e *Engine) testWaiting(s *symbol) {
	watch := &s.context.watch
	e.places = watch.disturbed(e.taken, e.places[:0])
	for _, slot := range e.places {
		if hours := e.program.rules[watch.slots[slot].rule].Sample.Hours; hours.Hides(e.taken.Time) {
			session := hours.Session(e.taken.Time)
			watch.rest(slot, box{math.Inf(-1), math.Inf(1), session.Close, session.Next - 1})
		} else {
			e.test(s, slot)
		}
	}
}

// test settles a waiting match if it can, by the tick or the candle at hand.
func (e *Engine) test(s *symbol, slot int32) {
	watch := &s.context.watch
	w := watch.slots[slot]
	r := &e.program.rules[w.rule]
	if w.dormant || w.Swings == nil && e.taken.Time < w.known() {
		return
	}
	when, place, closing := e.taken.Time, e.taken.Time, e.taken.Price
	if w.Swings != nil {
		when, place, closing = e.candle.Time, w.Age, e.candle.Close
		if r.countsCandles() {
			when = w.Age
		}
	}
	if when > w.deadline {
		e.drop(s, slot)
		e.report(&w.found, TimedOut, "", nil)
		return
	}
	quiet := box{math.Inf(-1), math.Inf(1), math.MinInt64, w.deadline}
	for k, exit := range r.Breakout.Exits {
		level, low, high := w.lines[k].at(place), closing, closing
		if exit.Touch {
			low, high = e.candle.Low, e.candle.High
		}
		if exit.Above && !w.exceeds(high, level) || !exit.Above && !w.exceeds(level, low) {
			quiet = quiet.and(safeFrom(w.lines[k], where.Round(level), exit.Above, e.taken))
			continue
		}
		if exit.Cancels {
			e.drop(s, slot)
			e.report(&w.found, Cancelled, r.Levels[exit.Level].Name, nil)
			return
		}
		watch.remove(slot)
		if w.direction = exit.Direction(); e.holds(s, &w.found, r.onBreakout) {
			e.offer(s, &w.found)
		}
		return
	}
	watch.rest(slot, quiet)
}

// exceeds reports whether one price is above another, and does not merely touch
// it. They touch if they share the 12 digits that a price carries, or differ by
// no more than arithmetic on the match's prices can lose, as near zero.
func (w *waiting) exceeds(a, b float64) bool {
	size := max(math.Abs(w.Points[0].Price), math.Abs(w.Points[len(w.Points)-1].Price))
	return a-b > 1e-14*size && where.Round(a) > where.Round(b)
}

// drop ends a match's wait without an alert, for good unless the time of the tick is in doubt.
func (e *Engine) drop(s *symbol, slot int32) {
	watch := &s.context.watch
	if w := watch.slots[slot]; w.Swings == nil && s.screen.InDoubt(e.taken.Time) {
		w.dormant, watch.dozing = true, true
		watch.rest(slot, everything)
	} else {
		watch.remove(slot)
	}
}

// safeFrom returns prices and times around a tick at which a line is not
// passed. A sloping line and the price each get about half the gap between them.
func safeFrom(l line, level float64, above bool, now series.Point) box {
	safe := everything
	if l.slope != 0 {
		gap := math.Abs(now.Price-level) - 1e-10*math.Abs(level) - 1e-10 // less what rounding can move
		if !(gap > 0 && gap < math.MaxFloat64) {
			return nothing
		}
		reach := int64(min(0.49*gap/math.Abs(l.slope), series.Never/2))
		level, safe.from, safe.to = (level+now.Price)/2, series.Add(now.Time, -reach), series.Add(now.Time, reach)
	}
	if above {
		safe.ceiling = level
	} else {
		safe.floor = level
	}
	return safe
}

// Waiting describes a match that waits for a breakout.
type Waiting struct {
	// Alert is the match, with the time at which it became known, its symbol's
	// last price as TriggerPrice, and the breakout's levels at that price's time.
	// It has no id or position, and a direction only if it can break out one way.
	alert.Alert
	Exits  map[string]string // the breakout's fields, such as below, to the names of levels
	Latest int64             // the time of that price
	// Deadline is the last time at which it can break out. Where that is counted
	// in candles, it is an estimate which knows of no weekend, and CandlesLeft is
	// how many more may close, the open one included. Otherwise that is -1.
	Deadline, CandlesLeft int64
	// Repeats says that its occurrence has had an alert, so its breakout would give none.
	Repeats bool
}

// SameOccurrence reports whether an alert for one of two matches of a rule and
// a symbol would hold back the other, at another scale.
func (w *Waiting) SameOccurrence(other *Waiting) bool {
	return spanOf(w.Points).sameOccurrence(spanOf(other.Points))
}

// Waiting yields the matches that wait for a breakout. They stay valid. One
// whose deadline has passed is dropped only at its symbol's next tick.
func (e *Engine) Waiting() iter.Seq[Waiting] { return e.WaitingAmong(0, math.MaxInt) }

// WaitingAmong is Waiting for the symbols at these places among Stats.Symbols.
// Places move down when idle symbols are forgotten.
func (e *Engine) WaitingAmong(from, to int) iter.Seq[Waiting] {
	return func(yield func(Waiting) bool) {
		all := e.symbols.all
		for _, s := range all[min(from, len(all)):min(to, len(all))] {
			for w := range s.waiting() {
				if !w.dormant && !yield(e.describe(s, w)) {
					return
				}
			}
		}
	}
}

// Clock is the time of the last tick or heartbeat, whatever its symbol; 0 before the first.
func (e *Engine) Clock() int64 { return e.now.Time }

func (e *Engine) describe(s *symbol, w *waiting) Waiting {
	r := &e.program.rules[w.rule]
	d := Waiting{Alert: r.alert(&w.found), Exits: map[string]string{}, Deadline: w.deadline, CandlesLeft: -1}
	d.TriggerPrice, d.Latest, d.Direction = s.screen.Price, s.screen.Latest, r.Breakout.Direction()
	outcome, _ := s.admits(r, &w.found, d.Latest)
	d.Repeats = outcome == Repeats || outcome == SeenAtAnotherScale
	place := d.Latest
	if w.Swings != nil {
		d.Age++ // the latest price is in the candle after the last that closed
		place = d.Age
	}
	if r.countsCandles() {
		by := &r.scales[w.scale].sampling
		start, _ := by.Bar(d.Latest)
		d.CandlesLeft = w.deadline - w.Age
		d.Deadline = series.Add(start, min(d.CandlesLeft, series.Never/int64(by.Interval))*int64(by.Interval))
	}
	for k, exit := range r.Breakout.Exits {
		d.Exits[exit.Field()] = r.Levels[exit.Level].Name
		d.Levels = append(d.Levels, alert.Level{Name: r.Levels[exit.Level].Name, Price: where.Round(w.lines[k].at(place))})
	}
	slices.SortFunc(d.Levels, byLevelName)
	d.Levels = slices.Compact(d.Levels)
	return d
}

func byLevelName(a, b alert.Level) int { return strings.Compare(a.Name, b.Name) }
