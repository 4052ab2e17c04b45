// Package replay runs the engine over a finite input, on every core.
//
// Ticks are numbered and shared out among lanes: those of a topic by partition, as
// in a live run, and those of files by symbol, unless a grace lets one
// symbol's ticks close another's bars. The lanes' alerts are merged by the numbers
// of their ticks. So the result is that of one engine, whatever the number of lanes.
package replay

import (
	"context"
	"errors"
	"io"
	"math"
	"runtime"
	"sync"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Recorder sees all that the engines do, in order. It confines a replay to one lane.
type Recorder interface {
	Point(symbol string, s series.Sampling, p series.Point, known int64)
	// Record gets the alerts of the last bars with a heartbeat.
	Record(t *tick.Tick, alerts []alert.Alert) error
}

// CandleRecorder is a Recorder that also sees each candle that rules match, as it
// closes, with the time and price that its alerts have.
type CandleRecorder interface {
	Recorder
	Candle(symbol string, timeframe series.Sampling, c series.Candle, trigger series.Point)
}

// Options says what to match and where the alerts go.
type Options struct {
	Program *engine.Program
	Limits  engine.Limits // of each partition, or of all files together
	Strict  bool          // fail at a symbol past the limit, rather than skip its ticks
	// CloseLastBars emits, after all others, the alerts of the bars that are
	// open at the end. Without it they are only counted.
	CloseLastBars bool
	// Emit gets the alerts in order, as soon as no more are waiting. It runs
	// beside the matching, on a goroutine of its own, and must not keep the slice.
	Emit     func(context.Context, []alert.Alert) error
	Recorder Recorder // may be nil
}

const (
	// mostLanes is about as many as one goroutine can supply with ticks.
	mostLanes = 8
	// mostAlerts bounds the alerts that travel together, but for those of one tick.
	mostAlerts = 1024
)

// Run matches every tick of r. If reading fails, the alerts of the ticks before
// have been emitted. The result is never nil.
func Run(ctx context.Context, r tick.Reader, o Options) (*Result, error) {
	lanes := make([]*lane, min(runtime.GOMAXPROCS(0), mostLanes))
	if o.Recorder != nil {
		lanes = lanes[:1]
	}
	matching, stop := context.WithCancel(ctx)
	defer stop()
	var running sync.WaitGroup
	for i := range lanes {
		lanes[i] = newLane(matching, &o)
		running.Go(lanes[i].run)
	}
	result := &Result{ByRule: map[string]uint64{}, drops: o.Limits.Screen}
	var failure error
	emit := func(alerts []alert.Alert) error {
		for i := range alerts {
			result.ByRule[alerts[i].Rule]++
		}
		return o.Emit(ctx, alerts)
	}
	running.Go(func() {
		failure = merge(lanes, emit)
		stop()
	})
	d := newDistributor(lanes, &o)
	err := d.distributeAll(matching, r)
	running.Wait()
	if failure == nil && errors.Is(err, io.EOF) && ctx.Err() == nil {
		result.OpenBars, failure = o.closeLastBars(lanes, d.last, emit)
	}
	result.add(lanes, o.Program)
	result.Refused += d.refused
	if failure != nil {
		return result, failure
	}
	if errors.Is(err, io.EOF) {
		return result, ctx.Err()
	}
	return result, err
}

// merge emits the lanes' alerts in the order of their ticks, up to the first failure.
func merge(lanes []*lane, emit func([]alert.Alert) error) error {
	var ready []alert.Alert
	flush := func() (err error) {
		if len(ready) > 0 {
			err, ready = emit(ready), ready[:0]
		}
		return err
	}
	for heads := make([]alertBatch, len(lanes)); ; {
		first := 0
		for i := range heads {
			if heads[i].next() < heads[first].next() {
				first = i
			}
		}
		head, from := &heads[first], lanes[first].results
		if len(ready) >= mostAlerts || len(head.alerts) == 0 && len(from) == 0 {
			if err := flush(); err != nil {
				return err
			}
		}
		switch {
		case len(head.alerts) > 0:
			ready = append(ready, head.alerts[0])
			head.alerts, head.numbers = head.alerts[1:], head.numbers[1:]
		case head.err != nil || head.upTo == lastNumber:
			if err := flush(); err != nil {
				return err
			}
			return head.err
		default:
			var more bool
			*head, more = <-from
			if !more {
				// It was cancelled, and the others' alerts would follow a gap.
				return flush()
			}
		}
	}
}

// lastNumber comes after the number of every tick.
const lastNumber = math.MaxInt64 / 2

// alertBatch is some alerts of one lane.
type alertBatch struct {
	alerts  []alert.Alert
	numbers []int64 // of the ticks that raised them
	upTo    int64   // the lane has no further alert for a tick before this one
	err     error   // why the lane stopped at that tick
}

// next orders lanes by the earliest alert that they could still give. An alert
// that is waiting goes before a lane that has only come as far as its tick.
func (p *alertBatch) next() int64 {
	if len(p.alerts) > 0 {
		return 2 * p.numbers[0]
	}
	return 2*p.upTo + 1
}
