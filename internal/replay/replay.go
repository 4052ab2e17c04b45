// Package replay runs the engine over a finite input.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Recorder sees all that the engines do, on one goroutine.
type Recorder interface {
	Point(symbol string, s series.Sampling, p series.Point, known int64)
	Record(t *tick.Tick, alerts []alert.Alert) error
}

// Options says what to match and where the alerts go.
type Options struct {
	Program *engine.Program
	Limits  engine.Limits
	Strict  bool // fail at a symbol past the limit, rather than skip its ticks
	// Emit gets the alerts in order, as soon as no more ticks are at hand. It
	// runs beside the matching, on a goroutine of its own, and must not keep the
	// slice.
	Emit     func(context.Context, []alert.Alert) error
	Recorder Recorder // may be nil
}

// mostAlerts bounds the alerts of a delivery, but for those of its last tick.
const mostAlerts = 1024

type replay struct {
	Options
	engines map[tick.Source]*engine.Engine
	// The engine of the tick before is nearly always that of the next.
	source *tick.Source
	engine *engine.Engine

	alerts     []alert.Alert
	full, free chan []alert.Alert
	result     Result
}

// Run matches every tick of r. All files share one engine; a topic has one for
// each partition, as in a live run. After an error, the result covers the ticks
// before it, and their alerts have been emitted.
func Run(ctx context.Context, r tick.Reader, o Options) (*Result, error) {
	const deliveries = 4
	p := &replay{
		Options: o, engines: map[tick.Source]*engine.Engine{}, result: Result{ByRule: map[string]uint64{}},
		full: make(chan []alert.Alert, deliveries), free: make(chan []alert.Alert, deliveries),
	}
	for range deliveries - 1 {
		p.free <- nil
	}
	matching, stop := context.WithCancel(ctx)
	defer stop()
	emitted := make(chan error)
	go func() { emitted <- p.emit(ctx, stop) }()
	err := p.match(matching, r)
	p.deliver()
	close(p.full)
	if failure := <-emitted; failure != nil {
		err = failure
	}
	p.result.add(p.engines, o.Program)
	return &p.result, err
}

func (p *replay) emit(ctx context.Context, stop func()) (err error) {
	for alerts := range p.full {
		if err == nil {
			if err = p.Emit(ctx, alerts); err != nil {
				stop()
			}
		}
		for i := range alerts {
			p.result.ByRule[alerts[i].Rule]++
		}
		p.free <- alerts[:0]
	}
	return err
}

func (p *replay) deliver() {
	if len(p.alerts) > 0 {
		p.full <- p.alerts
		p.alerts = <-p.free
	}
}

func (p *replay) match(ctx context.Context, r tick.Reader) error {
	for ctx.Err() == nil {
		batch, err := r.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = p.push(ctx, batch)
		}
		if err != nil {
			return err
		}
		p.deliver()
	}
	return ctx.Err()
}

func (p *replay) push(ctx context.Context, batch *tick.Batch) error {
	for i := range batch.Ticks {
		t, at := &batch.Ticks[i], &batch.At[i]
		if at.Source != p.source && (at.Source.Topic != "" || p.engine == nil) {
			p.turnTo(at.Source)
		}
		alerts, err := p.engine.Push(t, at)
		if err != nil {
			if p.result.Refused++; p.Strict {
				return fmt.Errorf("%s at %d: %w", at.Source, at.Offset, err)
			}
			continue
		}
		if p.Recorder != nil {
			if err := p.Recorder.Record(t, alerts); err != nil {
				return err
			}
		}
		if len(alerts) == 0 {
			continue
		}
		if p.alerts = append(p.alerts, alerts...); len(p.alerts) >= mostAlerts {
			if p.deliver(); ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}

func (p *replay) turnTo(source *tick.Source) {
	p.source = source
	if p.engine = p.engines[*source]; p.engine == nil {
		p.engine = engine.New(p.Program, p.Limits)
		if p.engines[*source] = p.engine; p.Recorder != nil {
			p.engine.Observe(engine.Observer{Point: p.Recorder.Point})
		}
	}
}
