package explain

import (
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// finding chooses among the scale's matches near the time, and its windows then.
func (t *Trace) finding(m *Moment, s *scaleTrace) Finding {
	var all []Finding
	for _, d := range slices.Backward(s.decisions) {
		if d.near(t.at) || s.known.endsAs(d) {
			all = append(all, t.match(m, s, d))
		}
	}
	// Where the engine took no step, the trees say why. Only every other window
	// of pivots or swings can match, so the one before the last counts too.
	windows := []run{s.known}
	if n := len(s.known.points) - 1; n >= 0 && (s.sampling.Method == series.Pivots || s.sampling.Method == series.Candles) {
		windows = append(windows, run{points: s.known.points[:n], swings: s.known.swings[:min(n, len(s.known.swings))]})
	}
	for i, w := range windows {
		e := t.judge(s.sampling).compare(w)
		if decided := slices.ContainsFunc(s.decisions, w.endsAs); !decided && (e.nearest() == nil || i == 0) {
			all = append(all, t.window(m, s, e, false))
		}
	}
	for _, open := range s.open {
		// If the point was confirmed later, the engine's decision is better than a guess.
		if !slices.ContainsFunc(s.decisions, open.run.endsAs) {
			all = append(all, t.window(m, s, open.Explanation, true))
		}
	}
	for i := range all {
		if f := &all[i]; f.Step != "sent" && t.hasHadItsAlert(f) {
			f.rank.progress = min(f.rank.progress, duplicate)
		}
	}
	f := slices.MinFunc(all, nearerFinding)
	t.markUnconfirmed(m, s, &f)
	return f
}

// hasHadItsAlert reports whether a finding is the occurrence of the rule's last
// alert, seen at another scale. Whatever else it lacks, it is then no alert that was missed.
func (t *Trace) hasHadItsAlert(f *Finding) bool {
	if t.before == nil || t.rule.Every || t.before.Scale == f.scale || len(f.Points) == 0 {
		return false
	}
	return engine.SameOccurrence(t.before.Match.Points, f.Points[0].Time.UnixNano(), f.Points[len(f.Points)-1].Time.UnixNano())
}

func (t *Trace) newFinding(m *Moment, s *scaleTrace, w run) Finding {
	f := Finding{Sample: s.sampling.String(), Count: s.count, Points: []Point{}, scale: s.sampling}
	for i, p := range w.points {
		point := Point{Time: m.time(p.Time), Price: p.Price}
		if w.swings != nil {
			point.Swing = &Swing{Candle: series.Width(w.swings[:i+1]), Stood: int(w.swings[i].Stood)}
		}
		f.Points = append(f.Points, point)
	}
	return f
}

// match tells what the engine decided.
func (t *Trace) match(m *Moment, s *scaleTrace, d *Decision) Finding {
	f := t.newFinding(m, s, run{points: d.Match.Points, swings: d.Match.Swings})
	f.Step, f.Reason = d.describe()
	f.Kind, f.Fit, f.Known, f.rank = d.Match.Kind.String(), &d.Match.Fit, m.time(d.Known), d.rankAt(t.at)
	f.Levels, f.Direction, f.False = levelsOf(&d.Verdict), d.Direction, d.False
	if d.progress() != waiting {
		f.Decided = m.time(d.Match.Time)
		if d.Match.Swings != nil {
			f.Candle = new(series.Width(d.Match.Swings) + d.Match.Age)
		}
	}
	known := s.known.points
	for i, p := range d.Match.Points {
		f.Points[i].Unconfirmed = d.Known > t.at && (len(known) == 0 || p.Time > known[len(known)-1].Time)
	}
	return f
}

// window tells of points that the engine took no step about. The last may be open.
func (t *Trace) window(m *Moment, s *scaleTrace, e *Explanation, open bool) Finding {
	kind, v := matchers.Exact, e.nearest()
	if v != nil {
		kind, _ = matchers.ParseKind(v.Kind)
	}
	f := t.newFinding(m, s, e.run.last(kind.WindowLen(len(e.Pattern))))
	if open {
		f.Points[len(f.Points)-1].Unconfirmed = true
	}
	f.Fit, f.rank = e.Verdicts[kind].Fit, rank{progress: noMatch, fit: math.Inf(-1)}
	if f.Fit != nil {
		f.rank.fit = *f.Fit
	}
	switch {
	case v != nil && v.fires():
		f.Step, f.Reason = "unconfirmed", "the points match, but the last is not confirmed: "+s.sampling.Delay()
		f.Levels, f.rank.progress = e.Levels, unconfirmed
	case v != nil:
		f.Step, f.Reason = "unconfirmed", "the last point is not confirmed, and if it were, "+e.miss()
		f.False, f.rank.progress, f.rank.misses = v.decision.False, longAgo, len(v.decision.False)
	case e.window(kind) == nil:
		f.Step, f.Reason = "points", fmt.Sprintf("there are too few points, %d of %d", s.count, len(e.Pattern))
		f.rank = rank{progress: tooFewPoints, misses: -s.count}
	default:
		f.Step, f.Reason = "pattern", e.whyNot(kind, e.window(kind))+", so "+e.miss()
		if len(t.rule.Patterns) > 1 {
			f.Reason += "; the nearest of the rule's patterns is " + text.List(e.Pattern)
		}
	}
	return f
}

// markUnconfirmed gives a finding on candles the swings that were still to be confirmed.
func (t *Trace) markUnconfirmed(m *Moment, s *scaleTrace, f *Finding) {
	for i := 0; s.sampling.Method == series.Candles && i < len(s.open); i++ {
		open := s.open[i]
		point := t.newFinding(m, s, open.run.last(1)).Points[0]
		point.Unconfirmed, point.Needs = true, open.candles
		if k := slices.IndexFunc(f.Points, func(p Point) bool { return p.Time.Equal(point.Time) && p.Price == point.Price }); k >= 0 {
			f.Points[k].Unconfirmed, f.Points[k].Needs = true, open.candles
		} else if first := slices.IndexFunc(open.run.points, func(p series.Point) bool {
			return len(f.Points) == 0 || p.Time == f.Points[0].Time.UnixNano()
		}); first >= 0 {
			point.Candle = series.Width(open.run.swings[first:])
			f.Pending = append(f.Pending, point)
		}
	}
}
