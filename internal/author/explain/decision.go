package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"ctwatch/internal/engine"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// Decision is the last step that the engine took about a match.
type Decision struct {
	engine.Step
	Known     int64 // the time at which the match became known
	Waited    bool  // for a breakout, before this step
	LacksBars bool  // an indicator had no value yet

	KnownAt, DecidedAt int64 // the follower's Place at those two moments
}

// Follower joins the steps of an engine that has one rule into a decision for
// each match. The engine must not use the shared index, which passes some over.
type Follower struct {
	Engine  *engine.Engine
	Decided func(*Decision)
	Place   int64 // of the tick at hand, as the caller counts
	waiting map[waitKey]*Decision
}

type waitKey struct {
	symbol string
	scale  series.Sampling
}

// Step is the engine's hook.
func (f *Follower) Step(step *engine.Step) {
	match := *step.Match
	match.Points = slices.Clone(match.Points)
	d := &Decision{Step: *step, Known: match.Time, KnownAt: f.Place, DecidedAt: f.Place}
	d.Match = &match
	key := waitKey{match.Symbol, step.Scale}
	if step.Outcome == engine.Waits {
		if f.waiting == nil {
			f.waiting = map[waitKey]*Decision{}
		}
		f.waiting[key] = d
		return
	}
	if w := f.waiting[key]; w != nil && w.SameMatch(d) {
		d.Known, d.KnownAt, d.Waited = w.Known, w.KnownAt, true
		delete(f.waiting, key)
	}
	if step.Outcome == engine.ConditionFalse && len(step.Rule.Needs().Indicators) > 0 {
		d.LacksBars = len(maps.Collect(f.Engine.Short())) > 0 // it has the points, since it has a match
	}
	f.Decided(d)
}

// End gives the matches that still wait as decisions too.
func (f *Follower) End() {
	for _, d := range slices.SortedFunc(maps.Values(f.waiting), func(a, b *Decision) int {
		return cmp.Or(Nearer(a, b), cmp.Compare(a.Match.Symbol, b.Match.Symbol))
	}) {
		f.Decided(d)
	}
	f.waiting = nil
}

// SameMatch reports whether two decisions are about the same points.
func (d *Decision) SameMatch(other *Decision) bool {
	return slices.EqualFunc(d.Match.Points, other.Match.Points, samePoint)
}

// samePoint leaves out volumes, which a window keeps only if a rule asks for them.
func samePoint(a, b series.Point) bool { return a.Time == b.Time && a.Price == b.Price }

// Nearer orders decisions by how near they came to an alert, the nearest first.
func Nearer(a, b *Decision) int {
	return cmp.Or(cmp.Compare(b.progress(), a.progress()), cmp.Compare(b.Match.Fit, a.Match.Fit), cmp.Compare(b.Scale.Amount, a.Scale.Amount))
}

// progress is the place of the decision's step among all.
func (d *Decision) progress() float64 {
	if d.Outcome == engine.ConditionFalse && d.Waited {
		return float64(engine.TimedOut) + 0.5
	}
	return float64(d.Outcome)
}

// Reason says what became of the match.
func (d *Decision) Reason() string {
	_, reason := d.describe()
	return reason
}

// describe names the step, and says what it did.
func (d *Decision) describe() (step, reason string) {
	switch d.Outcome {
	case engine.PoorFit:
		return "fit", "its fit of " + shortFit(d.Match.Fit) + " is below the rule's " + number(*d.Rule.Fit)
	case engine.ConditionFalse:
		return d.describeCondition()
	case engine.NoLevel:
		return "levels", "the level " + d.Detail + " has no value"
	case engine.Waits:
		return "waiting", "it still waits for its breakout " + d.Rule.BreakoutText()
	case engine.Replaced:
		return "replaced", "a newer match replaced it while it waited for its breakout"
	case engine.Cancelled:
		return "cancelled", "a price of " + number(d.Match.Price) + " beyond " + d.Detail + " cancelled its breakout"
	case engine.TimedOut:
		return "timeout", "its breakout " + d.Rule.BreakoutText() + " did not come in time"
	case engine.Repeats:
		return "repeat", "repeat holds it back: it overlaps the previous alert"
	case engine.SeenAtAnotherScale:
		return "repeat", "repeat holds it back: an alert at another scale covers the same time"
	case engine.CoolingDown:
		return "cooldown", "cooldown holds it back"
	case engine.Outdone:
		return "scale", "another scale has as good a match at the same tick"
	default:
		return "sent", "it raised an alert at a price of " + number(d.Match.Price)
	}
}

func (d *Decision) describeCondition() (step, reason string) {
	step, reason = "where", "where does not hold: "+d.Detail
	if d.Waited {
		reason = "where does not hold for the breakout at " + number(d.Match.Price) + ": " + d.Detail
	}
	if d.Err != nil {
		reason += " failed to run: " + d.Err.Error()
	}
	if d.LacksBars {
		step, reason = "bars", reason+"; an indicator has too few bars for a value"
	}
	return step, reason
}

// shortFit rounds down, so that a fit which falls short never reads as enough.
func shortFit(fit float64) string {
	return strconv.FormatFloat(math.Floor(fit*1000+1e-7)/1000, 'f', -1, 64)
}

// levels works out those of a match that need no indicator.
func levels(r *rules.Rule, m *rules.Match) map[string]float64 {
	prices, values := map[string]float64{}, make([]float64, len(r.Levels))
	for i, level := range r.Levels {
		values[i], _ = level.Value(m, values[:i]) // one that fails is NaN
		if !math.IsNaN(values[i]) {
			prices[level.Name] = where.Round(values[i])
		}
	}
	return prices
}
