package live

// A warm-up reads a partition's past into an engine of its own, while the reader
// goes on. The reader names the offset that it is at, the warm-up reads up to
// there, and so on until the two stand at the same offset and can be merged.

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/intake"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	// warmUpPatience is how long the reader waits for a warm-up that is about to
	// catch up. Otherwise a busy reader would always be a batch ahead.
	warmUpPatience = 50 * time.Millisecond
	// startPatience is how long it waits at first where every rule is cold, so
	// that a short history is in before the first tick.
	startPatience = 2 * time.Second
)

// maxWarmUps is how many partitions read their history at once.
func maxWarmUps() int64 { return int64(max(runtime.GOMAXPROCS(0)/2, 1)) }

// warmUp is the reader's side of a warm-up.
type warmUp struct {
	targets chan int64
	reached chan leg
	began   time.Time
	stop    func()
}

// leg is how far history has got.
type leg struct {
	history *engine.Engine
	next    int64
	records int64 // all told
	took    time.Duration
}

// setCold names the rules to warm up, and ends a warm-up under way.
func (r *reader) setCold(cold []string) {
	r.stopWarmUp()
	if r.config.WarmUp == 0 {
		cold = nil
	}
	r.cold.Store(&cold)
	r.progress.Warming = r.program.bits(cold)
}

func (r *reader) stopWarmUp() {
	if r.warmUp != nil {
		r.warmUp.stop()
		r.warmUp = nil
	}
}

// followWarmUp starts, steers or ends a warm-up, between two batches.
func (r *reader) followWarmUp(ctx context.Context) {
	if r.progress.Warming == nil {
		return
	}
	var patience time.Duration
	if r.warmUp == nil {
		r.startWarmUp(ctx)
		patience = warmUpPatience
		if len(*r.cold.Load()) == len(r.program.names) && r.held.Load() == 0 {
			patience = startPatience
		}
	}
	w := r.warmUp
	at, ok := w.await(ctx, patience)
	if ok && at.next != r.progress.Next {
		w.targets <- r.progress.Next
		// It has to read what came during its last leg, which is little if that was short.
		if at.took > 2*warmUpPatience && r.lag() > 0 {
			return
		}
		at, ok = w.await(ctx, warmUpPatience)
	}
	if ok {
		r.merge(at)
	}
}

func (w *warmUp) await(ctx context.Context, patience time.Duration) (leg, bool) {
	if patience == 0 && len(w.reached) == 0 {
		return leg{}, false
	}
	select {
	case at := <-w.reached:
		return at, true
	case <-time.After(max(patience, warmUpPatience)):
	case <-ctx.Done():
	}
	return leg{}, false
}

func (r *reader) merge(at leg) {
	cold := *r.cold.Load()
	r.engine.Observe(engine.Observer{}) // a symbol of the past may rightly be on another partition now
	r.engine.WarmUp(at.history, cold)
	r.observe()
	r.symbols.restore(r.source, r.engine.Symbols())
	r.log.Info().Int("count", len(cold)).Strs("rules", firstNames(cold)).Int64("records", at.records).Int64("offset", at.next).
		Dur("took", time.Since(r.warmUp.began)).Msg("warmed up")
	r.setCold(nil)
	r.reloaded, r.recount, r.counting = true, true, shortCount{}
}

func (r *reader) startWarmUp(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	w := &warmUp{targets: make(chan int64, 1), reached: make(chan leg, 1), began: time.Now(), stop: func() { cancel(); <-done }}
	h := &history{partition: r.partition, warmUp: w, program: r.program.Program, topic: r.topic, target: r.progress.Next}
	r.warmUp = w
	go func() {
		defer close(done)
		if r.warmUps.Acquire(ctx, 1) != nil {
			return
		}
		h.caughtUp = sync.OnceFunc(func() { r.warmUps.Release(1) })
		defer h.caughtUp()
		wait := newRetrier(r.log.With().Str("operation", "warm-up").Logger())
		for again := true; again; {
			again = wait.after(ctx, h.read(ctx))
		}
	}()
}

// history is the other side of a warm-up.
type history struct {
	*partition
	*warmUp
	program  *engine.Program
	topic    stream.TopicID
	target   int64
	caughtUp func() // lets another partition begin
}

// read goes from the start of the history to each target in turn, until it fails.
func (h *history) read(ctx context.Context) error {
	start, err := h.config.Kafka.OffsetAt(ctx, h.source, time.Now().Add(-h.config.WarmUp))
	if err != nil {
		return err
	}
	fetcher := h.config.Kafka.Fetch(h.source, h.topic, start)
	defer fetcher.Close()
	// Whoever first read these records has reported the bad ones.
	decoder := intake.New(intake.Options{Format: h.config.Intake.Format, MaxFuture: h.config.Intake.MaxFuture}).Partition(&h.source)
	e, at := engine.NewHistory(h.program, h.config.Limits), tick.Position{Source: &h.source}
	batch, records := stream.Batch{Next: start}, int64(0)
	for began := time.Now(); ; {
		for ; len(batch.Records) > 0 && batch.Records[0].Offset < h.target; batch.Records = batch.Records[1:] {
			record := (*intake.Record)(&batch.Records[0])
			ticks, err := decoder.Ticks(ctx, record)
			if err != nil {
				return err
			}
			at.Offset, at.Logged, records = record.Offset, record.Logged, records+1
			for k := range ticks {
				at.Index = k
				_, _ = e.Push(&ticks[k], &at) // a symbol past the limit is left out
			}
		}
		if batch.Next < h.target {
			if batch, err = nextBatch(ctx, fetcher); err != nil {
				return err
			}
			continue
		}
		h.caughtUp()
		h.reached <- leg{e, h.target, records, time.Since(began)}
		select {
		case target := <-h.targets:
			h.target, began = target, time.Now()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// nextBatch waits out an outage, and passes over what cannot be read.
func nextBatch(ctx context.Context, fetcher *stream.Fetcher) (stream.Batch, error) {
	for {
		batch, err := fetcher.Next(ctx)
		switch skipped, ok := errors.AsType[*stream.SkippedError](err); {
		case err == nil:
			return *batch, nil
		case ok:
			return stream.Batch{Next: skipped.To}, nil
		case !errors.Is(err, stream.ErrUnavailable) || ctx.Err() != nil:
			return stream.Batch{}, err
		}
	}
}
