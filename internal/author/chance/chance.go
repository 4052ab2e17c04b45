// Package chance measures how often rules fire on prices that mean nothing: a
// random walk, run through the production engine.
package chance

import (
	"context"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// A rule floods when chance alone passes either of these.
const (
	FloodPerDay      = 100 // alerts a day for one symbol
	FloodPerThousand = 200 // alerts per 1,000 points
)

// Rate is how often a rule fired by chance, for one symbol.
type Rate struct {
	Points int // the size of the sample
	Alerts int
	PerDay float64
}

// PerThousand returns the alerts per 1,000 points.
func (r Rate) PerThousand() float64 { return 1000 * float64(r.Alerts) / float64(max(r.Points, 1)) }

// Floods reports whether the rule fires too often to be read. A handful of
// alerts in a short sample proves nothing, however high it scales.
func (r Rate) Floods() bool {
	return r.Alerts >= 5 && (r.PerDay > FloodPerDay || r.PerThousand() > FloodPerThousand)
}

// Estimate returns the rate of each rule, in order. The walk is seeded, so the
// same rules give the same rates. Large rule sets get shorter walks, which
// keeps the whole to a few seconds.
func Estimate(ctx context.Context, all []*rules.Rule, walk Walk) ([]Rate, error) {
	rates := make([]Rate, len(all))
	groups := make(map[series.Sampling]*group)
	for i, r := range all {
		g := groups[r.Sample]
		if g == nil {
			g = &group{sampling: r.Sample, rates: make(map[string]*Rate)}
			groups[r.Sample] = g
		}
		everywhere := *r
		everywhere.Symbols = nil
		g.rules, g.rates[r.Name] = append(g.rules, &everywhere), &rates[i]
	}
	points := sampleSize(groups)
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, g := range groups {
		workers.Go(func() error { return g.measure(ctx, walk, points) })
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	return rates, nil
}

// group is the rules of one sampling, which share a walk.
type group struct {
	sampling series.Sampling
	rules    []*rules.Rule
	rates    map[string]*Rate
}

// sampleSize divides a fixed amount of work among the groups.
func sampleSize(groups map[series.Sampling]*group) int {
	const (
		work       = 30_000_000 // in units of about one tick
		most, tiny = 86_400, 100
	)
	perPoint := 1.0
	for _, g := range groups {
		perPoint += 4
		if g.sampling.Method == series.Pivots {
			perPoint += stepsPerPivot * stepsPerPivot
		}
		for _, r := range g.rules {
			// The index makes a miss nearly free, but short patterns match often.
			perPoint += 0.05 + math.Pow(2, min(7-float64(len(r.Patterns[0].Values))/2, 5))
		}
	}
	return min(max(int(work/perPoint), tiny), most)
}

func (g *group) measure(ctx context.Context, walk Walk, points int) error {
	program, err := engine.Compile(g.rules, matchers.Index)
	if err != nil {
		return err
	}
	if g.sampling.Method == series.Pivots {
		points = min(points, maxPivots)
	}
	w := newWalker(walk, g.sampling)
	// The walk may end early for a sampling that no walk can satisfy, such as
	// pivots of 500%, or outlast the calendar with bars of years.
	var seen int
	var days float64
	for lap := 0; seen < points && lap < maxLaps; lap++ {
		n, err := g.lap(ctx, program, w, points-seen)
		if err != nil {
			return err
		}
		if seen, days = seen+n, days+w.days(); n == 0 {
			break
		}
	}
	for _, r := range g.rules {
		rate := g.rates[r.Name]
		rate.Points = seen
		if rate.Alerts > 0 {
			rate.PerDay = perDay(r, rate.Alerts, days)
		}
	}
	return nil
}

const (
	maxLaps   = 1000
	maxPivots = 20_000 // each takes many ticks
)

// lap runs one walk on a new engine and returns the points that it gave.
func (g *group) lap(ctx context.Context, program *engine.Program, w *walker, points int) (int, error) {
	const maxTicksPerPoint = 20 * stepsPerPivot * stepsPerPivot
	e := engine.New(program, engine.DefaultLimits)
	at := tick.Position{Source: &tick.Source{}}
	w.restart()
	for int(e.Stats().Points) < points && at.Offset < int64(e.Stats().Points+10)*maxTicksPerPoint && w.step() {
		at.Offset++
		if at.Offset%256 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		alerts, err := e.Push(&w.tick, &at)
		if err != nil {
			return 0, err
		}
		for i := range alerts {
			g.rates[alerts[i].Rule].Alerts++
		}
	}
	return int(e.Stats().Points), nil
}

// perDay scales a count to a day. A walk shorter than the cooldown still shows
// its first alert, which must not be scaled up.
func perDay(r *rules.Rule, alerts int, days float64) float64 {
	return float64(alerts) / max(days, float64(r.Cooldown)/float64(24*time.Hour))
}
