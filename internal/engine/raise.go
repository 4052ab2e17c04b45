package engine

import (
	"cmp"
	"math"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/fit"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// found is a match on its way to becoming an alert. Its fit is NaN until needed.
type found struct {
	use
	rules.Match
	scale uint8  // its place among the rule's
	count uint64 // the window's count at its last point
	// Once it waits for a breakout it has lines, by its rule's exits, and once it
	// has broken out a direction.
	lines     []line
	direction string
}

// keep dates a match by a tick, and gives it its own copy of its points.
func (m *found) keep(now series.Point) {
	m.Time, m.Price, m.Points, m.Swings = now.Time, now.Price, slices.Clone(m.Points), slices.Clone(m.Swings)
}

// offer is an alert that is sent unless another scale has a better one.
type offer struct {
	found
	confirms alert.ID
	levels   []alert.Level
}

// raise goes through the candidates at a track's newest point, rule by rule.
func (e *Engine) raise(s *symbol, g *group, tr *track) {
	slices.SortFunc(e.candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.rule, b.rule), cmp.Compare(a.kind, b.kind), cmp.Compare(a.pattern, b.pattern))
	})
	for rest := e.candidates; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].rule == rest[0].rule {
			n++
		}
		e.raiseOne(s, g, tr, rest[:n])
		rest = rest[n:]
	}
	e.candidates = e.candidates[:0]
}

// raiseOne gives a rule its first match, by kind and then by pattern, whose
// conditions hold.
func (e *Engine) raiseOne(s *symbol, g *group, tr *track, candidates []candidate) {
	r := &e.program.rules[candidates[0].rule]
	m := found{scale: uint8(slices.Index(r.scales, g)), count: tr.window.Count()}
	load := func(c candidate) *found {
		m.use, m.Kind, m.At, m.Fit = c.use, c.kind, int(c.at), math.NaN()
		m.Points = e.last(&tr.window, c.kind.WindowLen(len(r.Patterns[c.pattern].Values)))
		if g.layout.Swings {
			m.Swings, m.Age = e.lastSwings(&tr.window, len(m.Points)), e.age
		}
		return &m
	}
	// A cooldown often settles it, and so is asked before the conditions.
	if r.Cooldown > 0 && r.Breakout == nil && e.observer.Step == nil && !slices.ContainsFunc(candidates, func(c candidate) bool {
		outcome, _ := s.admits(r, load(c), e.now.Time)
		return outcome == Sent
	}) {
		return
	}
	m.Symbol = s.name
	// Many patterns of one length often match at once. Where the condition sees
	// only the window, it need not fail once for each.
	sameVerdict := r.Fit == nil && !r.needs.Fit && !r.needs.Difference && e.observer.Step == nil
	var failed uint64 // a bit for each length below 64
	for _, c := range candidates {
		var length uint64
		if sameVerdict && c.kind <= matchers.Mismatch {
			length = 1 << len(r.Patterns[c.pattern].Values)
		}
		if failed&length != 0 || !e.qualifies(s, load(c)) {
			failed |= length
			continue
		}
		if r.Breakout != nil {
			e.wait(s, &m)
		} else {
			e.offer(s, &m)
		}
		return
	}
}

// qualifies reports whether a match has its rule's fit, and meets those
// conditions that need not wait for a breakout.
func (e *Engine) qualifies(s *symbol, m *found) bool {
	r := &e.program.rules[m.rule]
	if r.Fit != nil && e.fitOf(m) < *r.Fit {
		e.report(m, PoorFit, "", nil)
		return false
	}
	return e.holds(s, m, r.onMatch)
}

func (e *Engine) fitOf(m *found) float64 {
	if math.IsNaN(m.Fit) {
		m.Fit = fit.Of(e.program.pattern(m.use).Values, m.AppendPrices(e.prices[:0]))
	}
	return m.Fit
}

// present returns a match as formulas see it at the tick at hand.
func (e *Engine) present(s *symbol, m *found) *rules.Match {
	r := &e.program.rules[m.rule]
	if r.needs.Fit {
		e.fitOf(m)
	}
	e.subject, e.match = subject{s, r.scales[m.scale]}, m.Match
	e.match.Time, e.match.Price, e.match.Machine = e.now.Time, e.now.Price, &e.machine
	e.match.Scale, e.match.Sessions, e.match.Indicator = &r.scales[m.scale].sampling, r.sessions, e.indicator
	e.match.Candle, e.match.Tolerance = &e.candle, r.Tolerance
	return &e.match
}

func (e *Engine) holds(s *symbol, m *found, condition *where.Program) bool {
	if condition == nil {
		return true
	}
	clause, err := condition.Failing(e.present(s, m))
	if clause != "" {
		e.report(m, ConditionFalse, clause, err)
	}
	return clause == ""
}

// offer takes a match that is due at the tick at hand.
func (e *Engine) offer(s *symbol, m *found) {
	r := &e.program.rules[m.rule]
	outcome, confirms := s.admits(r, m, e.now.Time)
	if outcome != Sent {
		e.report(m, outcome, "", nil)
		return
	}
	e.fitOf(m)
	o := offer{found: *m, confirms: confirms}
	o.keep(e.now)
	if len(r.Levels) > 0 {
		o.levels = e.alertLevels(s, m)
	}
	e.offers = append(e.offers, o)
}

// send makes an alert of each rule's best offer: by fit, then by scale.
func (e *Engine) send(s *symbol, at *tick.Position, byClock bool) {
	slices.SortStableFunc(e.offers, func(a, b offer) int {
		return cmp.Or(cmp.Compare(a.rule, b.rule), cmp.Compare(b.Fit, a.Fit), cmp.Compare(b.scale, a.scale))
	})
	for i := range e.offers {
		o := &e.offers[i]
		if i > 0 && o.rule == e.offers[i-1].rule {
			e.report(&o.found, Outdone, "", nil)
			continue
		}
		r := &e.program.rules[o.rule]
		e.alerts = append(e.alerts, r.alert(&o.found))
		a := &e.alerts[len(e.alerts)-1]
		a.Confirms, a.Levels, a.Direction = o.confirms, o.levels, o.direction
		a.ByClock, a.Position = byClock, *at
		a.ID = a.Identify()
		if !r.Every || r.Cooldown > 0 {
			s.remember(e.program, sent{
				rule: o.rule, scale: o.scale, exact: o.Kind == matchers.Exact, count: o.count, time: o.Time, span: o.span(), id: a.ID,
			})
		}
		e.report(&o.found, Sent, "", nil)
	}
	e.offers = e.offers[:0]
}

func (r *rule) alert(m *found) alert.Alert {
	a := alert.Alert{
		Rule: r.Name, Symbol: m.Symbol, Kind: m.Kind, At: m.At, Time: m.Time, TriggerPrice: m.Price, Fit: m.Fit,
		Severity: r.Severity, Labels: r.Labels, Pattern: r.Patterns[m.pattern].Values, Points: m.Points,
		Swings: m.Swings, Age: m.Age,
	}
	if r.Sample.IsRange() {
		a.Scale = r.scales[m.scale].scale
	}
	return a
}
