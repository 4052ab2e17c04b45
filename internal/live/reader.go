package live

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/intake"
	"ctwatch/internal/metrics"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	// snapshotPatience is how long a quiet partition waits for records between
	// two steps of a snapshot or a listing.
	snapshotPatience = 200 * time.Microsecond
	// maxKeyless is how many symbols a checkpoint offers for comparison.
	maxKeyless = 8
)

// reader fetches and matches. Clocks, counters and channels are touched once a
// batch, never once a tick.
type reader struct {
	*partition
	outbox   *outbox
	saver    *saver
	fetcher  *stream.Fetcher
	topic    stream.TopicID
	decoder  *intake.Partition
	engine   *engine.Engine
	program  *ruleProgram
	at       tick.Position
	progress checkpoint.Progress

	snapshot *snapshot // the one being taken
	due      time.Time // of the next checkpoint
	taken    int64     // the offset of the last snapshot
	reloaded bool      // or warmed up, since the last snapshot
	warmUp   *warmUp   // nil unless rules are cold
	counting shortCount

	fetchRetry *retrier // set during an outage
	ticks      prometheus.Counter
	counted    engine.Stats
	screened   screenedLog
	recount    bool // the symbols or rules have changed
	recounted  time.Time
}

func newReader(p *partition, from *position, outbox *outbox, saver *saver) *reader {
	r := &reader{
		partition: p, outbox: outbox, saver: saver, topic: from.topic.ID,
		fetcher: p.config.Kafka.Fetch(p.source, from.topic.ID, from.Next, from.LeaderEpochs...), decoder: p.intake.Partition(&p.source),
		engine: from.engine, program: from.program, at: tick.Position{Source: &p.source}, progress: from.Progress,
		due: time.Now().Add(p.config.CheckpointInterval), taken: from.Next, reloaded: from.changed && !from.afresh,
		ticks: p.metrics.Ticks.WithLabelValues(p.source.Topic), recount: true,
	}
	r.progress.Final, r.progress.Keyless, p.outgoing = false, nil, delivery{}
	p.symbols.restore(p.source, r.engine.Symbols())
	r.observe()
	r.setCold(from.cold)
	r.count(time.Now())
	return r
}

func (r *reader) observe() {
	r.engine.Observe(engine.Observer{Symbol: func(name string, added bool) {
		r.recount = true
		r.symbols.note(r.source, name, added)
	}})
}

// run matches until reading ends or fails, then takes a last snapshot.
func (r *reader) run(reading, writing context.Context) (err error) {
	defer r.outbox.close()
	defer r.symbols.forget(r.source, r.engine.Symbols())
	for err == nil {
		if err = r.read(reading, writing); err == nil {
			err = r.upkeep(writing)
		}
	}
	r.fetcher.Close()
	r.stopWarmUp()
	r.troubles.Delete(metrics.Fetch)
	// Once writing has ended a delivery may have been dropped, and then the
	// engine is ahead of the stream and must not be saved.
	if writing.Err() == nil {
		r.count(time.Now())
		r.progress.Final = true
		for r.beginSnapshot(); r.snapshot != nil; {
			r.continueSnapshot()
		}
		_ = r.send(writing) // the writers report why they ended
	}
	return err
}

// read takes in one batch, if one comes.
func (r *reader) read(reading, writing context.Context) error {
	waiting := reading
	if r.snapshot != nil || r.isListing() {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(reading, snapshotPatience)
		defer cancel()
	}
	batch, err := r.fetcher.Next(waiting)
	if err != nil {
		if waiting.Err() != nil && errors.Is(err, waiting.Err()) {
			return reading.Err()
		}
		return r.fetchFailed(reading, err)
	}
	if r.fetchRetry != nil {
		r.fetchRetry.succeeded()
		r.troubles.Delete(metrics.Fetch)
		r.fetchRetry = nil
	}
	if !batch.Throttled {
		r.end.Store(batch.End)
		r.endIsFresh.Store(true)
	}
	r.progress.LeaderEpochs = batch.Epochs
	r.followRules()
	r.followWarmUp(reading)
	if err := r.match(reading, writing, batch.Records); err != nil {
		return err
	}
	r.progress.Next = batch.Next
	return nil
}

// fetchFailed returns nil for the failures that reading goes on after.
func (r *reader) fetchFailed(ctx context.Context, err error) error {
	if skipped, ok := errors.AsType[*stream.SkippedError](err); ok {
		r.progress.Next, r.progress.LeaderEpochs = skipped.To, nil
		return r.decoder.Reject(ctx, intake.Record{Offset: skipped.From}, tick.Rejectf(skipped.Reject.Cause, "%v", skipped))
	}
	if !errors.Is(err, stream.ErrUnavailable) {
		return err
	}
	if r.fetchRetry == nil {
		r.fetchRetry = r.retry(metrics.Fetch)
	}
	r.failed(metrics.Fetch, err)
	r.fetchRetry.complain(err) // the fetcher paces itself
	return nil
}

// match is the hot loop. It stops only between records.
func (r *reader) match(reading, writing context.Context, records []stream.Record) error {
	for i := range records {
		if i%engine.Lookahead == 0 { // a record's key is usually its symbol
			r.engine.Prefetch(len(records)-i, func(k int) []byte { return records[i+k].Key })
		}
		record := (*intake.Record)(&records[i])
		ticks, err := r.decoder.Ticks(reading, record)
		if err != nil {
			r.progress.Next = record.Offset
			return err
		}
		r.at.Offset, r.at.Logged = record.Offset, record.Logged
		for k := range ticks {
			r.at.Index = k
			alerts, err := r.engine.Push(&ticks[k], &r.at)
			if len(alerts) > 0 {
				r.outgoing.addAlerts(alerts)
			} else if err != nil {
				reject, _ := errors.AsType[*tick.Reject](err)
				_ = r.decoder.Reject(reading, *record, reject) // Service.rejected cannot fail
			}
		}
		if i == 0 && len(record.Key) == 0 && len(ticks) > 0 && ticks[0].Kind != tick.Heartbeat {
			r.noteKeyless(ticks[0].Symbol)
		}
		if r.outgoing.full() {
			if err := r.send(writing); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) noteKeyless(symbol []byte) {
	if keyless := r.progress.Keyless; len(keyless) < maxKeyless && !slices.Contains(keyless, string(symbol)) {
		r.progress.Keyless = append(keyless, string(symbol))
	}
}

// send blocks while the outbox is full, which is how NATS holds the reader back.
func (r *reader) send(ctx context.Context) error {
	if r.outgoing.empty() {
		return nil
	}
	r.outgoing.epochs = r.progress.LeaderEpochs
	err := r.outbox.put(ctx, r.outgoing)
	r.outgoing = delivery{}
	return err
}

// followRules switches to rules that were compiled elsewhere.
func (r *reader) followRules() {
	if program := r.rules.program.Load(); program != r.program {
		r.engine.Reload(program.Program)
		cold := program.coldAfterReload(r.program, *r.cold.Load(), r.engine)
		r.program, r.recount, r.progress.Setup, r.counting = program, true, r.setup(program), shortCount{}
		r.setCold(cold)
		// Until a checkpoint, a crash would apply the new rules to older ticks.
		r.reloaded = true
	}
}

// upkeep does what is due between two batches. Alerts leave first.
func (r *reader) upkeep(ctx context.Context) error {
	if err := r.send(ctx); err != nil {
		return err
	}
	now := time.Now()
	r.count(now)
	r.countShort(now)
	r.listWaiting(now)
	switch {
	case r.snapshot != nil:
		r.continueSnapshot()
	case now.Before(r.due) && !r.reloaded && !r.retryDue(now) || !r.saver.reserve():
		return nil
	case r.progress.Next != r.taken || r.reloaded || r.saver.behind.Load():
		r.beginSnapshot()
		r.continueSnapshot()
	default:
		r.outgoing.snapshot = &snapshot{unchanged: true, taken: now, Progress: r.progress}
		r.due = now.Add(r.config.CheckpointInterval)
	}
	return r.send(ctx)
}

// retryDue keeps a long interval from prolonging a failure to save.
func (r *reader) retryDue(now time.Time) bool {
	return r.saver.behind.Load() && r.due.Sub(now) < r.config.CheckpointInterval-DefaultCheckpointInterval
}

func (r *reader) beginSnapshot() {
	r.engine.BeginSnapshot()
	r.snapshot = &snapshot{Progress: r.progress, taken: time.Now()}
	r.taken, r.reloaded, r.progress.Keyless = r.progress.Next, false, nil
}

func (r *reader) continueSnapshot() {
	state, done := r.engine.ContinueSnapshot()
	if !done {
		return
	}
	r.snapshot.state = state
	r.outgoing.snapshot, r.snapshot = r.snapshot, nil
	r.due = time.Now().Add(max(r.config.CheckpointInterval, time.Duration(state.Len())*time.Second/maxCheckpointRate))
}

// count passes on what the engine has done since the last call.
func (r *reader) count(now time.Time) {
	r.next.Store(r.progress.Next)
	stats, counted := r.engine.Stats(), r.counted
	r.counted = stats
	if stats.Ticks != counted.Ticks {
		r.Service.ticks.Add(stats.Ticks - counted.Ticks)
		r.ticks.Add(float64(stats.Ticks - counted.Ticks))
		r.lastTick.Store(now.UnixNano())
		r.metrics.LateTicks.Add(float64(stats.Late - counted.Late))
		r.metrics.SymbolsExpired.Add(float64(stats.Expired - counted.Expired))
		r.metrics.ConditionErrors.Add(float64(stats.ConditionErrors - counted.ConditionErrors))
	}
	r.noteScreened(&stats, counted.Screen, now)
	r.held.Store(int64(stats.Symbols))
	if r.recount && now.Sub(r.recounted) >= time.Second/4 {
		unmatched := r.engine.Unmatched()
		r.unmatched.Store(&unmatched)
		r.recount, r.recounted = false, now
	}
}
