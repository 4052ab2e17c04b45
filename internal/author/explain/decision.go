package explain

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Decision is the last step that the engine took about a match.
type Decision struct {
	engine.Verdict
	Known  int64 // the time at which the match became known
	Waited bool  // for a breakout, before this step

	KnownAt, DecidedAt int64 // the offsets of the ticks at those two moments

	candlesLeft int64 // of a match that still waits, if its time is counted in candles
}

// Follower joins the steps of an engine that has one rule into a decision for
// each match. The engine must not use the shared index, which passes some over.
type Follower struct {
	Engine  *engine.Engine
	Decided func(*Decision)
	offset  int64       // of the tick at hand
	sent    []*Decision // at that tick
	waiting map[waitKey]*Decision
}

type waitKey struct {
	symbol string
	scale  series.Sampling
}

// Push gives the engine a tick, and returns its alerts.
func (f *Follower) Push(t *tick.Tick, at *tick.Position) ([]alert.Alert, error) {
	f.offset, f.sent = at.Offset, nil
	alerts, err := f.Engine.Push(t, at)
	for _, d := range f.sent {
		// The alert has the last word. On a row of a bar its price is not the tick's close.
		a := &alerts[slices.IndexFunc(alerts, func(a alert.Alert) bool {
			return a.Symbol == d.Match.Symbol && slices.EqualFunc(a.Points, d.Match.Points, samePoint)
		})]
		d.Match.Time, d.Match.Price, d.Levels = a.Time, a.TriggerPrice, a.Levels
		if !d.Waited {
			d.Known = a.Time
		}
		f.Decided(d)
	}
	return alerts, err
}

// Step is the engine's hook.
func (f *Follower) Step(step *engine.Step) {
	d := &Decision{Verdict: f.Engine.Examine(step), Known: step.Match.Time, KnownAt: f.offset, DecidedAt: f.offset}
	key := waitKey{d.Match.Symbol, step.Scale}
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
	if step.Outcome == engine.Sent {
		f.sent = append(f.sent, d)
	} else {
		f.Decided(d)
	}
}

// End gives the matches that still wait as decisions too.
func (f *Follower) End() {
	for _, d := range slices.SortedFunc(maps.Values(f.waiting), func(a, b *Decision) int {
		return cmp.Or(Nearer(a, b), cmp.Compare(a.Match.Symbol, b.Match.Symbol))
	}) {
		if now, left, ok := f.Engine.StillWaiting(d.Rule, d.Scale, d.Match.Symbol); ok {
			d.Verdict, d.candlesLeft = now, left
			f.Decided(d)
		}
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
	return cmp.Or(cmp.Compare(b.progress(), a.progress()), cmp.Compare(a.misses(), b.misses()),
		cmp.Compare(b.Match.Fit, a.Match.Fit), cmp.Compare(b.Scale.Amount, a.Scale.Amount))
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
		if d.candlesLeft > 0 {
			return "waiting", fmt.Sprintf("it still waits for its breakout %s, for up to %s", d.Rule.BreakoutText(), text.Count(d.candlesLeft, "more candle"))
		}
		return "waiting", "it still waits for its breakout " + d.Rule.BreakoutText()
	case engine.Replaced:
		return "replaced", "a newer match replaced it while it waited for its breakout"
	case engine.Cancelled:
		return "cancelled", d.move() + " beyond " + d.Detail + " cancelled its breakout"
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
		if d.Direction != "" && d.Match.Swings != nil {
			return "sent", "it raised an alert at a price of " + number(d.Match.Price) + ", the first after the candle that broke out"
		}
		return "sent", "it raised an alert at a price of " + number(d.Match.Price)
	}
}

// move names the price, or the part of a candle, that a waiting match was tested against.
func (d *Decision) move() string {
	switch c := d.Match.Candle; {
	case d.Match.Swings == nil:
		return "a price of " + number(d.Match.Price)
	case slices.ContainsFunc(d.Rule.Breakout.Exits, func(e rules.Exit) bool { return e.Touch && e.Cancels == (d.Outcome == engine.Cancelled) }):
		return "a candle from " + number(c.Low) + " to " + number(c.High)
	default:
		return "a close of " + number(c.Close)
	}
}

func (d *Decision) describeCondition() (step, reason string) {
	step, reason = "where", "where does not hold: "+d.Detail
	if d.Waited && d.Match.Swings != nil {
		reason = "where does not hold for the breakout by " + d.move() + ": " + d.Detail
	} else if d.Waited {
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

// levelsOf returns the levels that a verdict has, once its match has met the conditions.
func levelsOf(v *engine.Verdict) map[string]float64 {
	if v.Outcome <= engine.ConditionFalse && v.Direction == "" {
		return nil
	}
	prices := map[string]float64{}
	for _, level := range v.Levels {
		prices[level.Name] = level.Price
	}
	if breakout := v.Rule.Breakout; breakout != nil && breakout.Direction() == "" && v.Direction == "" {
		for _, name := range chosenAtBreakout(v.Rule) {
			delete(prices, name)
		}
	}
	return prices
}

// chosenAtBreakout names the levels that depend on the candle which breaks out.
// Until a match has chosen its way out, such a target may lie on the wrong side.
func chosenAtBreakout(r *rules.Rule) (names []string) {
	for i, level := range r.Levels {
		words := strings.FieldsFunc(level.Source, func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) })
		depends := slices.ContainsFunc(words, func(word string) bool { return strings.HasPrefix(word, "candle_") || slices.Contains(names, word) })
		// The breakout's own levels were fixed when the match became known.
		if depends && !slices.ContainsFunc(r.Breakout.Exits, func(exit rules.Exit) bool { return exit.Level == i }) {
			names = append(names, level.Name)
		}
	}
	return names
}
