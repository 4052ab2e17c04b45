package intake

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/retry"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// The pause between tries at the schema registry doubles from the one to the other.
const (
	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
)

// Partition takes in the records of one partition, on one goroutine.
type Partition struct {
	in        *Intake
	source    *tick.Source
	decoder   *feed.Decoder
	prints    *feed.Prints // nil unless the feed has sale conditions
	maxFuture int64
	settled   bool // the decoder has no more to say about the feed
	caveat    string
	diagnosed bool
}

// Partition returns the intake for one source.
func (in *Intake) Partition(source *tick.Source) *Partition {
	p := &Partition{in: in, source: source, decoder: in.options.Format.NewTopicDecoder(source.Topic), maxFuture: int64(in.options.MaxFuture)}
	if in.options.Format.FollowsConditions() {
		p.prints = &feed.Prints{}
	}
	return p
}

// Ticks returns a record's ticks, if it has any, oldest first. They are valid
// until the next call, and as long as the record's bytes are.
//
// A bad record is no error. An error means that the record has not been dealt
// with: ctx ended or patience ran out while the schema registry was away, the
// feed is misdated, or OnReject failed.
func (p *Partition) Ticks(ctx context.Context, r *Record) ([]tick.Tick, error) {
	var ticks []tick.Tick
	var err error
	if r.Headers == nil {
		ticks, err = p.decoder.Decode(ctx, r.Key, r.Value, r.Logged)
	} else {
		ticks, err = p.decodeFramed(ctx, r)
	}
	for i := 0; p.prints != nil && i < len(ticks); i++ {
		if warning := p.prints.Watch(&ticks[i]); warning != "" {
			p.in.options.Log.Warn().Msg(p.source.String() + ": " + warning)
		}
	}
	if err == nil && p.settled && len(ticks) > 0 && !p.ahead(&ticks[len(ticks)-1], r.Logged) {
		return ticks, nil
	}
	if isOutage(err) {
		if ticks, err = p.waitOut(ctx, *r, err); isOutage(err) {
			return nil, err
		}
	}
	if misdated := p.decoder.Misdated(); misdated != nil && p.in.options.StopIfMisdated {
		return nil, fmt.Errorf("%s offset %d: %w", p.source, r.Offset, misdated)
	}
	p.diagnose(slices.ContainsFunc(ticks, func(t tick.Tick) bool { return t.Kind != tick.Heartbeat }))
	reject, _ := errors.AsType[*tick.Reject](err)
	ticks, future := p.dropFuture(ticks, r.Logged)
	switch {
	case reject != nil && future != nil:
		reject = tick.Rejectf(reject.Cause, "%s; and %s", reject.Detail, future.Detail)
	case future != nil:
		reject = future
	case reject == nil:
		if len(ticks) == 0 {
			p.in.ignored.Add(1)
		}
		return ticks, nil
	}
	if err := p.Reject(ctx, *r, reject); err != nil {
		return nil, err
	}
	return ticks, nil
}

// decodeFramed looks for the headers in which Confluent's serializers may put a schema's id.
func (p *Partition) decodeFramed(ctx context.Context, r *Record) ([]tick.Tick, error) {
	return p.decoder.DecodeFramed(ctx, r.Headers.Last("__key_schema_id"), r.Key, r.Headers.Last("__value_schema_id"), r.Value, r.Logged)
}

func (p *Partition) ahead(t *tick.Tick, logged int64) bool {
	return t.Time > logged && logged > 0 && p.maxFuture > 0 && t.Time-logged > p.maxFuture
}

// dropFuture cuts off the ticks that are dated too far ahead. One of them would
// open a bar that no later tick of its symbol could close.
func (p *Partition) dropFuture(ticks []tick.Tick, logged int64) ([]tick.Tick, *tick.Reject) {
	for i := range ticks {
		if t := &ticks[i]; p.ahead(t, logged) {
			reject := tick.Rejectf(tick.FutureTime, "%s is dated %s, more than --max-future %s beyond its record's timestamp %s",
				nameOf(t), text.AppendTime(nil, t.Time), p.in.options.MaxFuture, text.AppendTime(nil, logged))
			if len(ticks) > 1 {
				reject.Detail = fmt.Sprintf("%d of the record's %d ticks: %s", len(ticks)-i, len(ticks), reject.Detail)
			}
			return ticks[:i], reject
		}
	}
	return ticks, nil
}

func nameOf(t *tick.Tick) string {
	if t.Kind == tick.Heartbeat {
		return "a heartbeat"
	}
	return text.Excerpt(t.Symbol)
}

// Reject counts, logs and reports a record as skipped. It is exported for the
// faults that show before or after decoding: a corrupt batch, a symbol too many.
func (p *Partition) Reject(ctx context.Context, r Record, reject *tick.Reject) error {
	t := p.in.causes[reject.Cause]
	t.count.Add(1)
	if t.limiter.Allow() {
		event := p.in.options.Log.Warn().Str("topic", p.source.Topic).Int("partition", p.source.Partition).
			Int64("offset", r.Offset).Str("cause", string(reject.Cause)).Str("detail", reject.Detail)
		if unlogged := t.unlogged.Swap(0); unlogged > 0 {
			event.Uint64("not_logged", unlogged)
		}
		event.Msg("record rejected")
	} else {
		t.unlogged.Add(1)
	}
	if p.in.options.OnReject == nil {
		return nil
	}
	return p.in.options.OnReject(ctx, Rejection{Source: p.source, Record: r, Reject: reject})
}

// diagnose warns, once for all partitions, as soon as it is clear that the feed
// is being misread.
func (p *Partition) diagnose(ticked bool) {
	in := p.in
	if ticked && !p.settled {
		p.settled = p.decoder.Settled()
		in.ticked.Store(true)
		if caveat := p.decoder.Caveat(); caveat != p.caveat {
			p.caveat = caveat
			in.logCaveat(p.source, caveat)
		}
	}
	if p.diagnosed || in.ticked.Load() {
		return
	}
	diagnosis, sure := p.decoder.Diagnosis()
	p.diagnosed = sure
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.warned {
		return
	}
	in.diagnosis, in.warned = p.source.String()+": "+diagnosis, sure
	if sure {
		in.options.Log.Error().Msg("nothing decodes: " + in.diagnosis)
	}
}

// logCaveat spares the log the same words from every partition.
func (in *Intake) logCaveat(source *tick.Source, caveat string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if caveat != in.caveat && in.caveats < logBurst {
		in.caveat, in.caveats = caveat, in.caveats+1
		in.options.Log.Warn().Msg(source.String() + ": " + caveat)
	}
}

func isOutage(err error) bool {
	_, rejected := errors.AsType[*tick.Reject](err)
	return err != nil && !rejected
}

// waitOut tries a record again until the schema registry answers. Skipping it
// would make the alerts depend on when the registry happened to be up.
func (p *Partition) waitOut(ctx context.Context, r Record, err error) ([]tick.Tick, error) {
	defer p.in.setOutage(p, nil)
	log := p.in.options.Log.With().Str("topic", p.source.Topic).Int("partition", p.source.Partition).Int64("offset", r.Offset).Logger()
	start := time.Now()
	var logged time.Time
	pause := retry.Backoff{First: firstPause, Longest: longestPause}
	for ctx.Err() == nil {
		if patience := p.in.options.Patience; patience > 0 && time.Since(start) >= patience {
			return nil, fmt.Errorf("%s offset %d: gave up after %s: %w", p.source, r.Offset, patience, err)
		}
		p.in.setOutage(p, err)
		if time.Since(logged) >= logInterval {
			logged = time.Now()
			log.Warn().Err(err).Msg("partition paused until the schema registry answers")
		}
		if !pause.Wait(ctx) {
			return nil, ctx.Err()
		}
		var ticks []tick.Tick
		if ticks, err = p.decodeFramed(ctx, &r); !isOutage(err) {
			log.Info().Msg("partition resumed")
			return ticks, err
		}
	}
	return nil, ctx.Err()
}
