// Package chance measures how often rules fire on prices that mean nothing: a
// random walk, run through the production engine. A [Counter] gives the same
// rates for real ticks.
package chance

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"ctwatch/internal/engine"
	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// A rule floods when chance alone passes any of these.
const (
	FloodPerDay      = 100 // alerts a day for one symbol
	FloodPerThousand = 200 // alerts per 1,000 points
	// FloodPerThousandCandles serves where a day has few candles and a rule many scales.
	FloodPerThousandCandles = 50
)

// fewestAlerts is the least that say anything about a rate.
const fewestAlerts = 5

// Rate is how often a rule fired, for one symbol.
type Rate struct {
	Points  int // the size of the sample, over all the scales of a range
	Candles int // of all its timeframes, for a rule on candles
	Alerts  int
	Days    float64 // that the sample covers, added up over its symbols
}

// PerDay returns the alerts in 24 hours, or 0 for a sample that took no time.
func (r Rate) PerDay() float64 {
	if r.Days == 0 {
		return 0
	}
	return float64(r.Alerts) / r.Days
}

// PerThousand returns the alerts per 1,000 points.
func (r Rate) PerThousand() float64 { return 1000 * float64(r.Alerts) / float64(max(r.Points, 1)) }

// PerThousandCandles returns the alerts per 1,000 candles, or 0 for a sample that has none.
func (r Rate) PerThousandCandles() float64 {
	if r.Candles == 0 {
		return 0
	}
	return 1000 * float64(r.Alerts) / float64(r.Candles)
}

// Floods reports whether the rule fires too often to be read. A handful of
// alerts in a short sample proves nothing, however high it scales.
func (r Rate) Floods() bool {
	return r.Alerts >= fewestAlerts && (r.PerDay() > FloodPerDay || r.PerThousand() > FloodPerThousand || r.PerThousandCandles() > FloodPerThousandCandles)
}

// Roughly keeps the two digits that a rate can vouch for.
func Roughly(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64)
	return rounded
}

// Estimate returns the rate of each rule, in order. The walk is seeded, so the
// same rules give the same rates. Large rule sets get shorter walks, which
// keeps the whole to a few seconds.
func Estimate(ctx context.Context, all []*rules.Rule, walk Walk) ([]Rate, error) {
	rates, err := estimate(ctx, all, walk)
	if err != nil {
		return nil, err
	}
	// Shapes on candles are costly, so many of them get a short walk. Those that
	// hardly fired get a longer one to themselves, lest they be called rare for that.
	var seldom []*rules.Rule
	var places []int
	for i, r := range all {
		if r.Sample.Method == series.Candles && rates[i].Alerts < fewestAlerts && rates[i].Points < mostPoints {
			seldom, places = append(seldom, r), append(places, i)
		}
	}
	if len(seldom) == 0 || len(seldom) == len(all) {
		return rates, nil
	}
	longer, err := estimate(ctx, seldom, walk)
	for i, rate := range longer {
		rates[places[i]] = rate
	}
	return rates, err
}

func estimate(ctx context.Context, all []*rules.Rule, walk Walk) ([]Rate, error) {
	parts := make([][]*Rate, len(all))
	groups := make(map[pacing]*group)
	for i, r := range all {
		for _, part := range byWalk(r) {
			key := pacingOf(part)
			if groups[key] == nil {
				groups[key] = &group{pacing: key, rates: make(map[string]*Rate)}
			}
			parts[i] = append(parts[i], groups[key].add(part))
		}
	}
	points := sampleSize(groups)
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, g := range groups {
		g.ticksLeft = math.MaxInt
		if g.longestStep > 0 {
			g.ticksLeft = max(fineTicks/len(groups), fewestFineTicks)
		} else if g.sampling.Method == series.Candles {
			g.ticksLeft = points * mostCandlesPerPoint
		}
		workers.Go(func() error { return g.measure(ctx, walk, points) })
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	rates := make([]Rate, len(all))
	for i := range rates {
		rates[i] = together(parts[i])
	}
	return rates, nil
}

// group is the rules that share a walk.
type group struct {
	pacing
	rules      []*rules.Rule
	indicators []indicator.Spec
	rates      map[string]*Rate
	ticksLeft  int
	slow       bool // an indicator has bars of its own, which may be long
	candles    int  // that the walk has closed
}

// add takes a copy of a rule, which it lets watch every symbol, and returns where its rate will be.
func (g *group) add(r *rules.Rule) *Rate {
	r.Symbols = nil
	g.rules, g.rates[r.Name] = append(g.rules, r), &Rate{}
	for _, spec := range r.Needs().Indicators {
		lengths := r.Sample.Timeframes()
		if spec.Bar > 0 {
			lengths, g.slow = []time.Duration{spec.Bar}, true
		}
		for _, spec.Bar = range lengths {
			if !slices.Contains(g.indicators, spec) {
				g.indicators = append(g.indicators, spec)
			}
		}
	}
	return g.rates[r.Name]
}

const (
	mostPoints = 86_400
	maxLaps    = 1000
	maxPivots  = 20_000 // each takes many ticks
	// The groups that have a longestStep share fineTicks.
	fineTicks, fewestFineTicks = 4_000_000, 5000
	// Strong swings are few, so a walk on candles ends at so many for each point that was wanted.
	mostCandlesPerPoint = 4
	// A slow indicator hardly moves in one lap, so its rules get many.
	indicatorLaps, fewestLapPoints = 24, 500
)

// sampleSize divides a fixed amount of work among the groups.
func sampleSize(groups map[pacing]*group) int {
	const (
		work = 30_000_000 // in units of about one tick
		tiny = 100
	)
	perPoint := 1.0
	for _, g := range groups {
		perPoint += 4
		if g.sampling.Method == series.Pivots {
			perPoint += stepsPerPivot * stepsPerPivot
		}
		for _, r := range g.rules {
			// The index makes a miss nearly free, but short patterns match often.
			matches := math.Pow(2, min(7-float64(len(r.Patterns[0].Values))/2, 5))
			if g.sampling.Method == series.Candles {
				matches *= float64(len(r.Patterns))
			}
			if r.Fit != nil && (g.sampling.Method == series.Pivots || g.sampling.Method == series.Candles) {
				matches *= min(1-*r.Fit, 1)
			}
			perPoint += 0.05 + matches
		}
	}
	return min(max(int(work/perPoint), tiny), mostPoints)
}

func (g *group) measure(ctx context.Context, walk Walk, points int) error {
	program, err := engine.Compile(g.rules, matchers.Index)
	if err != nil {
		return err
	}
	if g.sampling.Method == series.Pivots {
		points = min(points, maxPivots*len(g.sampling.Scales()))
	}
	w, perLap := newWalker(walk, g.pacing), points
	if g.slow {
		perLap = max(points/indicatorLaps, fewestLapPoints)
	}
	// The walk may end early for a sampling that no walk can satisfy, such as
	// pivots of 500%, or outlast the calendar with bars of years.
	var seen int
	var laps []float64 // in days
	for seen < points && len(laps) < maxLaps && g.ticksLeft > 0 {
		n, err := g.lap(ctx, program, w, min(points-seen, perLap))
		if err != nil {
			return err
		}
		if seen, laps = seen+n, append(laps, w.days()); n == 0 {
			break
		}
	}
	for _, r := range g.rules {
		rate := g.rates[r.Name]
		rate.Points, rate.Candles = seen, g.candles
		for _, lap := range laps {
			rate.Days += countedDays(r, lap)
		}
	}
	return nil
}

// lap runs one walk on a new engine and returns the points that it gave.
func (g *group) lap(ctx context.Context, program *engine.Program, w *walker, points int) (int, error) {
	const maxTicksPerPoint = 20 * stepsPerPivot * stepsPerPivot
	e := engine.New(program, engine.DefaultLimits)
	at := tick.Position{Source: &tick.Source{}}
	push := func() error {
		at.Offset++
		if at.Offset%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		alerts, err := e.Push(&w.tick, &at)
		for i := range alerts {
			if alerts[i].Points[0].Time >= start {
				g.rates[alerts[i].Rule].Alerts++
			}
		}
		return err
	}
	for range w.warmUp(g.indicators) {
		if err := push(); err != nil {
			return 0, err
		}
	}
	e.Observe(engine.Observer{Candle: func(string, series.Sampling, series.Candle, series.Point) { g.candles++ }})
	before, warmUp, seen := e.Stats().Points, at.Offset, 0
	for ticks := 0; seen < points && ticks < g.ticksLeft && (g.longestStep > 0 || ticks < (seen+10)*maxTicksPerPoint) && w.step(); ticks++ {
		if err := push(); err != nil {
			return 0, err
		}
		seen = int(e.Stats().Points - before)
	}
	if g.sampling.Method == series.Candles { // whose ticks count the sample, and not the work
		at.Offset -= warmUp
	}
	g.ticksLeft -= int(at.Offset)
	return seen, nil
}

// countedDays is what a run of so many days counts for in a rate. One that is
// shorter than the cooldown still shows its first alert, which must not be scaled up.
func countedDays(r *rules.Rule, days float64) float64 {
	return max(days, float64(r.Cooldown)/float64(24*time.Hour))
}
