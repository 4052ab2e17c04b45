package engine

import (
	"iter"
	"math"
	"slices"

	"ctwatch/internal/indicator"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// Observer has optional hooks, which are called from Push.
type Observer struct {
	// Symbol is told when a symbol is first seen, and when it is forgotten.
	Symbol func(name string, added bool)
	// Point is told of each point, before its alerts, with the time of the
	// tick that made it known. On a range of pivots or on candles, s is one of its scales.
	Point func(symbol string, s series.Sampling, p series.Point, known int64)
	// Candle is told of each candle whose swings are matched, as it closes and
	// before its points. Its alerts have the trigger's time and price.
	Candle func(symbol string, timeframe series.Sampling, c series.Candle, trigger series.Point)
	// Step is told what becomes of each match of a tree, and must not keep its
	// argument. The shared index passes over matches that cannot meet their
	// fit or condition; the other algorithms report them all.
	Step func(*Step)
}

// Observe sets the hooks.
func (e *Engine) Observe(o Observer) { e.observer = o }

// Step is a decision about a match.
type Step struct {
	Rule    *rules.Rule
	Scale   series.Sampling
	Pattern []float64
	Match   *rules.Match // with the time and price of the tick that decided
	Outcome Outcome
	Detail  string // the clause that is false, or the level that is passed or has no value
	Err     error  // why that clause or level failed to run
	found   *found // for Examine; a copy, so that a match need not be on the heap
}

// Outcome is what becomes of a match.
type Outcome uint8

// The outcomes, in the order of the steps that decide them.
const (
	PoorFit            Outcome = iota // it has less than the rule's fit
	ConditionFalse                    // a clause of where does not hold
	NoLevel                           // a level of the breakout has no value
	Waits                             // for a breakout; another outcome follows
	Replaced                          // by a newer match, while it waited
	Cancelled                         // by a tick beyond unless_above or unless_below
	TimedOut                          // no breakout came within the time
	Repeats                           // it overlaps the rule's previous alert
	SeenAtAnotherScale                // an alert there covers the same time
	CoolingDown
	Outdone // another scale has a better match at the same tick
	Sent
)

func (e *Engine) report(m *found, outcome Outcome, detail string, err error) {
	if err != nil {
		e.stats.ConditionErrors++
	}
	if e.observer.Step == nil {
		return
	}
	r, match := &e.program.rules[m.rule], m.Match
	match.Time, match.Price, match.Fit = e.now.Time, e.now.Price, e.fitOf(m)
	match.Candle, match.Tolerance = &e.candle, r.Tolerance
	e.observer.Step(&Step{r.Rule, r.scales[m.scale].sampling, r.Patterns[m.pattern].Values, &match, outcome, detail, err, new(*m)})
}

// Short yields each rule that cannot yet fire for some of its symbols, with
// their number. Such a symbol lacks points at every scale, or an indicator's bars.
// It visits every symbol, so it is not for every batch.
func (e *Engine) Short() iter.Seq2[string, int] { return e.ShortAmong(0, len(e.symbols.all)) }

// ShortAmong is Short for n of the symbols, from the one that Symbols yields at first.
func (e *Engine) ShortAmong(first, n int) iter.Seq2[string, int] {
	symbols := e.symbols.all[min(first, len(e.symbols.all)):min(first+n, len(e.symbols.all))]
	return func(yield func(string, int) bool) {
		type need struct {
			selector, points int32
			sampling         series.Sampling
		}
		counts := map[need]int{} // generated rules differ in little else
		for i := range e.program.rules {
			r := &e.program.rules[i]
			key := need{r.selector, int32(r.Shortest()), r.Sample}
			n, ok := counts[key]
			if !ok || len(r.needs.Indicators) > 0 {
				n = countShort(r, symbols)
			}
			if len(r.needs.Indicators) == 0 {
				counts[key] = n
			}
			if n > 0 && !yield(r.Name, n) {
				return
			}
		}
	}
}

func countShort(r *rule, symbols []*symbol) (n int) {
	// One point short is enough, since the next completes the window.
	enough := r.Shortest() - 1
	for _, s := range symbols {
		if !s.selection.has(r) {
			continue
		}
		if !slices.ContainsFunc(r.scales, func(g *group) bool {
			return s.track(g.key).window.Len() >= enough && !s.lacksBars(r, g)
		}) {
			n++
		}
	}
	return n
}

// Unconfirmed returns the pivot or bar that will be a symbol's next point at one
// scale, unless later ticks move it.
func (e *Engine) Unconfirmed(symbol string, scale series.Sampling) (series.Point, bool) {
	s := e.symbols.find([]byte(symbol))
	if s == nil || s.track(scale.Key()) == nil {
		return series.Point{}, false
	}
	e.beforeChange(s)
	s.drainBands()
	switch sampler := &s.track(scale.Key()).sampler; sampler.Phase {
	case series.Falling:
		return sampler.Low, true
	case series.Started:
		return sampler.Open, scale.Method == series.Bars
	default:
		return sampler.Open, sampler.Phase == series.Rising
	}
}

// lacksBars reports whether one of a rule's indicators has no value yet at a scale.
func (s *symbol) lacksBars(r *rule, scale *group) bool {
	return slices.ContainsFunc(r.needs.Indicators, func(spec indicator.Spec) bool { return math.IsNaN((&subject{s, scale}).indicator(spec)) })
}
