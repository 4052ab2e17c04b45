// Package example turns a stretch of one symbol's ticks, or a line drawn by
// hand, into a rule.
//
// A [History] or a [Stroke] gives the turning points, for a rule on a range of
// pivots, a [CandleHistory] the swings, and a [Trial] chooses the fit.
// A [Recorder] gives a rule on one sampling instead.
package example

import (
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Recorder samples ticks as they come, in every sampling that may be chosen, so
// its memory does not grow with the stretch.
type Recorder struct {
	price  float64  // of the last trade
	traces []*Trace // from the finest sampling to the coarsest
	most   int
	ticks  int
}

// Trace is the points that one sampling made of the stretch.
type Trace struct {
	Sample  series.Sampling
	Points  []series.Point
	closing float64 // the price that made the last point known
	sampler series.Sampler
}

// barIntervals are the round intervals, each at most twice the one before.
var barIntervals = func() (intervals []time.Duration) {
	for unit, counts := range map[time.Duration][]time.Duration{
		time.Millisecond: {1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500},
		time.Second:      {1, 2, 3, 5, 10, 15, 20, 30},
		time.Minute:      {1, 2, 3, 5, 10, 15, 20, 30},
		time.Hour:        {1, 2, 3, 4, 6, 8, 12},
		clock.Day:        {1, 2, 3, 5, 7, 14, 21, 30, 60, 90, 180, 360, 720, 1440},
	} {
		for _, count := range counts {
			intervals = append(intervals, count*unit)
		}
	}
	slices.Sort(intervals)
	return intervals
}()

// Using returns a Recorder for one sampling.
func Using(by series.Sampling) *Recorder {
	return &Recorder{traces: []*Trace{{Sample: by}}, most: matchers.MaxPoints}
}

// Fitting returns a Recorder that chooses the finest sampling with at most so
// many points: price changes, or else bars. Unlike pivots and volume, those
// give the same points wherever the input starts.
func Fitting(points int) *Recorder {
	r := &Recorder{traces: []*Trace{{}}, most: points}
	for _, interval := range barIntervals {
		r.traces = append(r.traces, &Trace{Sample: series.Sampling{Method: series.Bars, Interval: interval}})
	}
	return r
}

// Add takes the next tick, which is no heartbeat.
func (r *Recorder) Add(t *tick.Tick) {
	price := t.Price
	if t.Kind == tick.VolumeOnly {
		price = series.NoPrice
	} else {
		r.ticks, r.price = r.ticks+1, price
	}
	r.traces = slices.DeleteFunc(r.traces, func(trace *Trace) bool {
		point, outcome := trace.sampler.Push(&trace.Sample, series.Point{Time: t.Time, Price: price, Volume: t.Size})
		if outcome == series.Known {
			trace.Points, trace.closing = append(trace.Points, point), r.price
		}
		return len(trace.Points) > r.most
	})
}

// Trace returns the chosen sampling's points, or why they make no pattern.
func (r *Recorder) Trace() (*Trace, error) {
	if len(r.traces) == 0 {
		return nil, fmt.Errorf("the %d ticks give more than %d points; choose a shorter range or a coarser --sample", r.ticks, r.most)
	}
	t := r.traces[0]
	if len(t.Points) < matchers.MinPoints {
		return nil, fmt.Errorf("by %s the %d ticks give fewer than %d points; choose a longer range or a finer --sample", t.Sample, r.ticks, matchers.MinPoints)
	}
	return t, nil
}
