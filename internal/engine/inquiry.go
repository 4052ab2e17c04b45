package engine

// The tools that explain a rule ask the engine, and do not work its verdicts out
// again. None of these questions changes what it will do.

import (
	"math"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

// Verdict is a step with all that the engine knew when it took it. It may be kept.
type Verdict struct {
	Step
	Levels    []alert.Level // those that have a value
	Direction string        // if the match has broken out
	False     []string      // every clause that does not hold, where Detail is only the first
	LacksBars bool          // one of the rule's indicators has no value at the match's scale
}

// Examine completes a step. It must be called from the hook that is given the step.
func (e *Engine) Examine(step *Step) Verdict {
	defer func(stats Stats) { e.stats = stats }(e.stats)
	m, match, candle := step.found, *step.Match, e.candle
	r, s := &e.program.rules[m.rule], e.symbolOrBlank(m.Symbol)
	match.Points, match.Swings, match.Candle = slices.Clone(match.Points), slices.Clone(match.Swings), &candle
	v := Verdict{Step: *step, Levels: e.alertLevels(s, m), Direction: m.direction}
	v.Match, v.found = &match, nil
	v.LacksBars = s.lacksBars(r, r.scales[m.scale])
	if step.Outcome <= ConditionFalse && m.direction == "" {
		v.False = r.onMatch.AllFailing(e.present(s, m))
	} else if step.Outcome == ConditionFalse {
		v.False = r.onBreakout.AllFailing(e.present(s, m))
	}
	return v
}

// symbolOrBlank gives one that has no bars for a name that the engine has not seen.
func (e *Engine) symbolOrBlank(name string) *symbol {
	if s := e.symbols.find([]byte(name)); s != nil {
		return s
	}
	return &symbol{name: name, selection: &selection{}}
}

// verdictOf returns the step that decide reports, which the observer is not told of.
func (e *Engine) verdictOf(decide func()) (v Verdict) {
	defer func(o Observer, now series.Point, stats Stats) { e.observer, e.now, e.stats = o, now, stats }(e.observer, e.now, e.stats)
	e.observer.Step = func(step *Step) { v = e.Examine(step) }
	decide()
	return v
}

// Judge says what would become of a match of one of a rule's patterns, if it
// became known at its time and price, with the symbol's indicators as they
// stand. On candles, the open one stands in for the one that would make it known.
// It leaves earlier alerts aside, so a match that passes Waits or is Sent.
func (e *Engine) Judge(of *rules.Rule, scale series.Sampling, pattern int, match rules.Match) Verdict {
	m := found{use: use{e.program.find(of.Name, of.Fingerprint), int32(pattern)}, Match: match}
	r, s := &e.program.rules[m.rule], e.symbolOrBlank(match.Symbol)
	m.scale, m.Fit = uint8(slices.Index(r.Sample.Scales(), scale)), math.NaN()
	defer func(candle series.Candle) { e.candle = candle }(e.candle)
	if bars := s.bars(r.scales[m.scale].timeframe); bars != nil {
		maker, timeframe := bars.CandleMaker, scale.BarsOf(0)
		if open, ok := maker.Close(&timeframe); ok {
			e.candle = open
		}
	}
	return e.verdictOf(func() {
		e.now = series.Point{Time: match.Time, Price: match.Price}
		e.taken = e.now
		switch {
		case !e.qualifies(s, &m):
		case r.Breakout == nil:
			e.report(&m, Sent, "", nil)
		default:
			e.wait(&symbol{selection: s.selection, context: s.contextWithoutWatch()}, &m)
		}
	})
}

// contextWithoutWatch has the symbol's bars, and a place to wait that nobody looks at.
func (s *symbol) contextWithoutWatch() *context {
	if s.context == nil {
		return &context{}
	}
	return &context{bars: s.context.bars}
}

// StillWaiting returns the verdict on the match that a rule has waiting at a
// scale, with its levels as they now stand. If its time is counted in candles,
// candlesLeft is how many more may close, and otherwise it is -1.
func (e *Engine) StillWaiting(of *rules.Rule, scale series.Sampling, symbol string) (v Verdict, candlesLeft int64, ok bool) {
	s := e.symbolOrBlank(symbol)
	for w := range s.waiting() {
		if r := &e.program.rules[w.rule]; r.Rule == of && !w.dormant && r.scales[w.scale].sampling == scale {
			return e.verdictOf(func() { e.report(&w.found, Waits, "", nil) }), e.describe(s, w).CandlesLeft, true
		}
	}
	return v, 0, false
}

// SameOccurrence reports whether an alert on some points would hold back a match
// at another scale whose first and last points have these times.
func SameOccurrence(points []series.Point, from, to int64) bool {
	return spanOf(points).sameOccurrence(span{from, to})
}

// NewestSwing returns that of the point which the observer is being told of, on candles.
func (e *Engine) NewestSwing(symbol string, scale series.Sampling) series.Swing {
	return e.symbolOrBlank(symbol).track(scale.Key()).window.AppendSwings(nil, 1)[0]
}

// UnconfirmedSwing is a point on candles that is not yet known.
type UnconfirmedSwing struct {
	window.Found
	Candles int // that must still close, the open one included
}

// UnconfirmedSwings returns a symbol's next points at a scale on candles, if
// the open candle closes as it stands and none after it goes beyond them.
func (e *Engine) UnconfirmedSwings(symbol string, scale series.Sampling) (next []UnconfirmedSwing) {
	timeframe := scale.BarsOf(0)
	bars := e.symbolOrBlank(symbol).bars(timeframe.Key())
	if bars == nil {
		return nil
	}
	swings, maker := *bars.swings, bars.CandleMaker
	for side := range swings.Deques {
		swings.Deques[side] = slices.Clone(swings.Deques[side])
	}
	// A candle of no height beats none, so it confirms every swing that still can be.
	candles := slices.Repeat([]series.Candle{{High: math.Inf(-1), Low: math.Inf(1)}}, scale.Strength())
	if open, ok := maker.Close(&timeframe); ok {
		candles = slices.Insert(candles, 0, open)
	}
	for i := range candles {
		for _, found := range swings.Push(&candles[i], nil) {
			if series.Strengths[found.Strength] == scale.Strength() {
				next = append(next, UnconfirmedSwing{found, i + 1})
			}
		}
	}
	return next
}
