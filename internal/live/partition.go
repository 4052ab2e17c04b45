package live

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/clock"
	"ctwatch/internal/engine"
	"ctwatch/internal/metrics"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	// stopGrace bounds the last publishing and checkpoint of a partition. Giving
	// up loses nothing: the next owner reads from the checkpoint before.
	stopGrace = 10 * time.Second
	// slowWrite is how long the outbox may wait for NATS while the instance is ready.
	slowWrite = 5 * time.Second
	// lagInterval is how often a reader that is held back has its lag measured.
	lagInterval = 2 * time.Second
)

// partition is one assigned partition, and what others may see of its work.
type partition struct {
	*Service
	source     tick.Source
	log        zerolog.Logger
	assignment *stream.Claim
	outgoing   delivery // the reader's, until it is sent

	next, end       atomic.Int64 // offsets
	held            atomic.Int64 // symbols
	checkpointed    atomic.Int64 // nanoseconds
	checkpointBytes atomic.Int64
	writeBegan      atomic.Int64 // nanoseconds; 0 unless the outbox waits for NATS
	unmatched       atomic.Pointer[[]string]
	listing         atomic.Pointer[listing]        // of waiting matches
	cold            atomic.Pointer[[]string]       // the rules that are warming up
	short           atomic.Pointer[map[string]int] // see RuleSet
	resumed         atomic.Bool                    // next is known
	endIsFresh      atomic.Bool                    // the reader has set end since the last look
	troubles        sync.Map                       // metrics.Operation to error
}

// work reads a partition for as long as it is assigned.
func (s *Service) work(ctx context.Context, assignment *stream.Claim) error {
	p := &partition{
		Service: s, source: assignment.Source, assignment: assignment,
		log: s.log.With().Str("topic", assignment.Source.Topic).Int("partition", assignment.Source.Partition).Logger(),
	}
	p.checkpointed.Store(time.Now().UnixNano())
	p.troubles.Store(metrics.Claim, errors.New("restoring its state"))
	s.hold(p)
	defer s.release(p)

	ctx, stop := context.WithCancel(ctx)
	var measurer sync.WaitGroup
	defer measurer.Wait()
	defer stop()
	measurer.Go(func() { p.measureLag(ctx) })

	var cut *stream.OutOfRangeError
	for {
		from, err := p.resumeWhenAble(ctx, cut)
		if err == nil {
			err = p.run(ctx, from)
		}
		_, recreated := errors.AsType[*stream.RecreatedError](err)
		switch cut, _ = errors.AsType[*stream.OutOfRangeError](err); {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, checkpoint.ErrLost):
			p.log.Warn().Msg("another instance has claimed the partition; claiming it back if the group still assigns it here")
		case cut == nil && !recreated: // resume deals with those two
			return fmt.Errorf("%s: %w", p.source, err)
		}
		p.troubles.Store(metrics.Claim, err)
		if !assignment.Confirm(ctx) {
			return nil
		}
	}
}

func (s *Service) hold(p *partition) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.partitions[p.source] = p
}

func (s *Service) release(p *partition) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.partitions, p.source)
	s.alerts.SetSole(false)
}

// run works from a resumed position until ctx ends or something fails.
func (p *partition) run(ctx context.Context, from *position) error {
	// Publishing and saving go on for a while after reading has stopped.
	grace, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() {
		if !errors.Is(context.Cause(ctx), stream.ErrLost) && p.config.NATS.Err() == nil {
			clock.Sleep(grace, stopGrace)
		}
		giveUp()
	})()
	writers, writing := errgroup.WithContext(grace)
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	defer context.AfterFunc(writing, stopReading)()

	saver := newSaver(p, from)
	outbox := newOutbox(p, from.publisher, saver)
	writers.Go(func() error { return outbox.run(writing) })
	writers.Go(func() error { return saver.run(writing) })
	readErr := newReader(p, from, outbox, saver).run(reading, writing)
	err := writers.Wait()
	if err == nil {
		return readErr
	} else if ctx.Err() != nil {
		p.log.Warn().Msg("stopped without a last checkpoint; the next owner reads again from the one before")
	}
	return err
}

// isPermanent reports whether trying again cannot help.
func isPermanent(err error) bool {
	for _, cause := range []error{checkpoint.ErrLost, checkpoint.ErrNewer, checkpoint.ErrOtherGroup, engine.ErrNewerSnapshot, sink.ErrNoFence} {
		if errors.Is(err, cause) {
			return true
		}
	}
	return false
}

// keepTrying calls attempt until it succeeds, fails for good or ctx ends. Meanwhile
// the instance is not ready.
func (p *partition) keepTrying(ctx context.Context, operation metrics.Operation, attempt func() error) error {
	err := attempt()
	if err == nil {
		return nil
	}
	defer p.troubles.Delete(operation)
	wait := p.retry(operation)
	for ; err != nil; err = attempt() {
		if isPermanent(err) || ctx.Err() != nil {
			return err
		}
		p.failed(operation, err)
		if !wait.after(ctx, err) {
			return err
		}
	}
	wait.succeeded()
	return nil
}

func (p *partition) retry(operation metrics.Operation) *retrier {
	return newRetrier(p.log.With().Str("operation", string(operation)).Logger())
}

func (p *partition) failed(operation metrics.Operation, err error) {
	p.metrics.Errors.WithLabelValues(string(operation)).Inc()
	p.troubles.Store(operation, err)
}

// trouble says why the partition is not being worked, or is nil.
func (p *partition) trouble() error {
	for _, operation := range []metrics.Operation{metrics.Claim, metrics.Publish, metrics.Fetch, metrics.Checkpoint} {
		if err, ok := p.troubles.Load(operation); ok {
			return fmt.Errorf("%s: %w", p.source, err.(error))
		}
	}
	// One attempt may be several requests, and so fail only after several timeouts.
	if began := p.writeBegan.Load(); began != 0 && time.Since(time.Unix(0, began)) > slowWrite {
		return fmt.Errorf("%s: NATS has not confirmed a write within %v", p.source, slowWrite)
	}
	return nil
}

// incident counts an incident, and starts its entry in the log.
func (p *partition) incident(cause metrics.Incident) *zerolog.Event {
	p.metrics.Incidents.WithLabelValues(string(cause)).Inc()
	return p.log.Error().Str("cause", string(cause))
}

// measureLag keeps the lag true while the reader is held back, when it matters most.
func (p *partition) measureLag(ctx context.Context) {
	for clock.Sleep(ctx, lagInterval) {
		if p.endIsFresh.Swap(false) || !p.resumed.Load() {
			continue
		}
		if held, err := p.config.Kafka.Offsets(ctx, p.source); err == nil {
			p.end.Store(held.End)
		}
	}
}

func (p *partition) lag() int64 { return max(p.end.Load()-p.next.Load(), 0) }
