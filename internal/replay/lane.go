package replay

import (
	"context"
	"fmt"

	"ctwatch/internal/engine"
	"ctwatch/internal/tick"
)

// laneDepth is how far a lane may fall behind, in batches. A long queue lets a
// lane run for a while on one core, with its symbols in that core's cache.
const laneDepth = 16

// laneBatch is a lane's share of one batch.
type laneBatch struct {
	tick.Batch
	first, end int64   // the numbers of the whole batch's ticks
	places     []int32 // of the ticks in the batch; nil if this is all of it
	symbols    []byte  // what the ticks point into
}

func (b *laneBatch) number(i int) int64 {
	if b.places == nil {
		return b.first + int64(i)
	}
	return b.first + int64(b.places[i])
}

// lane matches its share of the ticks.
type lane struct {
	*Options
	ctx        context.Context
	full, free chan *laneBatch
	results    chan alertBatch

	engines map[tick.Source]*logEngine // all files are the zero Source
	// The engine of the tick before is often that of the next.
	source *tick.Source
	engine *logEngine

	pending   alertBatch
	stopped   bool
	refused   uint64
	priceless uint64 // volume-only prints
}

// logEngine is the engine of a partition, or a lane's of all files.
type logEngine struct {
	*engine.Engine
	last tick.Position // of a partition's last tick
}

func newLane(ctx context.Context, o *Options) *lane {
	l := &lane{
		Options: o, ctx: ctx, engines: map[tick.Source]*logEngine{},
		full: make(chan *laneBatch, laneDepth), free: make(chan *laneBatch, laneDepth), results: make(chan alertBatch, laneDepth),
	}
	for range laneDepth {
		l.free <- &laneBatch{}
	}
	return l
}

func (l *lane) run() {
	defer close(l.results)
	for b := range l.full {
		l.match(b)
		l.free <- b
	}
	if !l.stopped {
		l.send(lastNumber)
	}
}

func (l *lane) match(b *laneBatch) {
	l.stopped = l.stopped || l.ctx.Err() != nil
	if l.stopped {
		return
	}
	for i := range b.Ticks {
		t, at := &b.Ticks[i], &b.At[i]
		if at.Source != l.source && (at.Source.Topic != "" || l.engine == nil) {
			l.turnTo(at.Source)
		}
		if i%engine.Lookahead == 0 && at.Source.Topic == "" { // a topic's ticks alternate between engines
			l.engine.Prefetch(len(b.Ticks)-i, func(k int) []byte { return b.Ticks[i+k].Symbol })
		}
		if at.Source.Topic != "" {
			l.engine.last = *at
		}
		alerts, err := l.engine.Push(t, at)
		if t.Kind == tick.VolumeOnly && err == nil {
			l.priceless++
		}
		if err != nil {
			l.refused++
			err = l.refusal(at, err)
		} else if l.Recorder != nil {
			err = l.Recorder.Record(t, alerts)
		}
		if len(alerts) == 0 && err == nil {
			continue
		}
		p := &l.pending
		for _, a := range alerts {
			p.alerts, p.numbers = append(p.alerts, a), append(p.numbers, b.number(i))
		}
		p.err = err
		if err != nil || len(p.alerts) >= mostAlerts {
			l.send(b.number(i))
			if l.stopped {
				return
			}
		}
	}
	l.send(b.end)
}

// refusal is the failure, if any, that a symbol past the limit causes.
func (o *Options) refusal(at *tick.Position, reject error) error {
	if !o.Strict {
		return nil
	}
	return fmt.Errorf("%s at %d: %w", at.Source, at.Offset, reject)
}

func (l *lane) send(upTo int64) {
	l.pending.upTo = upTo
	select {
	case l.results <- l.pending:
		l.stopped = l.pending.err != nil
	case <-l.ctx.Done():
		l.stopped = true
	}
	l.pending = alertBatch{}
}

func (l *lane) turnTo(source *tick.Source) {
	key := tick.Source{Topic: source.Topic, Partition: source.Partition}
	l.source, l.engine = source, l.engines[key]
	if l.engine == nil {
		l.engine = &logEngine{Engine: engine.New(l.Program, l.Limits)}
		l.engines[key] = l.engine
		if l.Recorder != nil {
			observer := engine.Observer{Point: l.Recorder.Point}
			if r, ok := l.Recorder.(CandleRecorder); ok {
				observer.Candle = r.Candle
			}
			l.engine.Observe(observer)
		}
	}
}
