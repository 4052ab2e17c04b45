package explain

// Many matches lie around any time, above all on a range of scales. This file
// says which of them the person who asks about that time most likely means.

import (
	"cmp"
	"math"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/series"
)

// progress is how much a finding says about a time. It mostly follows the engine's steps.
type progress int

const (
	tooFewPoints progress = iota
	noMatch
	longAgo // the scale's last points match, but that was settled well before the time
	poorFit
	conditionFalse
	noLevel
	superseded    // replaced by a newer match, or given up shortly before the time
	duplicate     // another scale has the alert
	firedNearby   // but not on a match that was under way at the time
	unconfirmed   // it lacks nothing else
	waiting       // for its breakout
	brokeOff      // cancelled, or out of time
	breakoutFalse // where did not hold for its breakout
	heldBack      // by repeat or cooldown
	fired
)

// progress is that of the decision at a time when its match was under way.
func (d *Decision) progress() progress {
	if d.Outcome == engine.ConditionFalse && d.Waited {
		return breakoutFalse
	}
	return [...]progress{
		engine.PoorFit: poorFit, engine.ConditionFalse: conditionFalse, engine.NoLevel: noLevel, engine.Waits: waiting,
		engine.Replaced: superseded, engine.Cancelled: brokeOff, engine.TimedOut: brokeOff, engine.Repeats: heldBack,
		engine.SeenAtAnotherScale: duplicate, engine.CoolingDown: heldBack, engine.Outdone: duplicate, engine.Sent: fired,
	}[d.Outcome]
}

// misses counts the false clauses, if they are what held the match back.
func (d *Decision) misses() int {
	if d.Outcome != engine.ConditionFalse {
		return 0
	}
	return len(d.False)
}

// rank orders findings. Each field settles what those before it leave open.
type rank struct {
	progress progress
	distance uint64  // from the time to an alert
	misses   int     // the clauses that are false
	fit      float64 // of the points to the pattern
}

// compare puts the finding that says more first.
func (r rank) compare(other rank) int {
	return cmp.Or(cmp.Compare(other.progress, r.progress), cmp.Compare(r.distance, other.distance),
		cmp.Compare(r.misses, other.misses), cmp.Compare(other.fit, r.fit))
}

// rankAt is the decision's rank for someone who asks about a time.
func (d *Decision) rankAt(at int64) rank {
	r := rank{progress: d.progress(), misses: d.misses(), fit: d.Match.Fit}
	from, to := d.underWay()
	switch {
	case !d.near(at):
		r.progress = longAgo
	case from <= at && at <= to:
	case r.progress == fired:
		r.progress = firedNearby
	default:
		r.progress = min(r.progress, superseded)
	}
	if d.Outcome == engine.Sent {
		r.distance = uint64(max(at, d.Match.Time) - min(at, d.Match.Time))
	}
	return r
}

// underWay is the time from a match's last point to the decision about it. One
// that was refused before it could wait for a breakout lasts as long as it would
// have waited, since the breakout is when a person misses the alert.
func (d *Decision) underWay() (from, to int64) {
	from, to = d.Match.Points[len(d.Match.Points)-1].Time, d.Match.Time
	if breakout := d.Rule.Breakout; d.Outcome == engine.Waits {
		to = math.MaxInt64
	} else if breakout != nil && d.progress() <= noLevel {
		to = series.Add(to, int64(breakout.Patience(time.Duration(from-d.Match.Points[0].Time))))
	}
	return min(from, to), to
}

// near reports whether a match was under way at a time, give or take a quarter
// of its duration. On candles, where one may last years, that is at most a few of them.
func (d *Decision) near(at int64) bool {
	const mostCandles = 5
	from, to := d.underWay()
	slack := max(from/4-d.Match.Points[0].Time/4, 0)
	if d.Match.Swings != nil {
		slack = min(slack/mostCandles, int64(d.Scale.Interval)) * mostCandles
	}
	return series.Add(from, -slack) <= at && at <= series.Add(to, slack)
}
