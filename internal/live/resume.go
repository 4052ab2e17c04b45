package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/metrics"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
)

// position is all that is needed to work on a partition.
type position struct {
	checkpoint.Progress
	claim     *checkpoint.Claim
	topic     stream.Topic
	held      stream.Range
	program   *ruleProgram
	engine    *engine.Engine
	publisher *sink.Publisher
	afresh    bool     // no stored checkpoint leads here
	changed   bool     // the newest checkpoint has another setup
	cold      []string // the rules to warm up
}

// before is the place just ahead of every alert of an offset.
func before(offset int64) alert.Place { return alert.Place{Offset: offset, Index: -1} }

func later(a, b alert.Place) alert.Place {
	if a.Compare(b) > 0 {
		return a
	}
	return b
}

func (p *partition) resumeWhenAble(ctx context.Context, cut *stream.OutOfRangeError) (from *position, err error) {
	err = p.keepTrying(ctx, metrics.Claim, func() error {
		from, err = p.resume(ctx, cut)
		return err
	})
	if err != nil {
		return nil, err
	}
	p.next.Store(from.Next)
	p.end.Store(from.held.End)
	p.resumed.Store(true)
	p.troubles.Delete(metrics.Claim)
	p.askForSurvey()
	p.log.Info().Int64("offset", from.Next).Int64("lag", p.lag()).Int("symbols", from.engine.Stats().Symbols).Msg("reading")
	return from, nil
}

// resume claims the partition and works out where to go on. cut is what ended
// the last run, if that was an offset that the log does not hold.
func (p *partition) resume(ctx context.Context, cut *stream.OutOfRangeError) (_ *position, err error) {
	at := &position{program: p.rules.program.Load()}
	at.topic, err = p.config.Kafka.Topic(ctx, p.source.Topic)
	if err != nil {
		return nil, err
	}
	p.countPartitions(at.topic)
	at.claim, err = p.claim(ctx)
	if err != nil {
		return nil, err
	}
	if len(at.claim.Found) > 0 {
		err = p.restore(ctx, at)
	} else {
		err = p.begin(ctx, at)
	}
	if err != nil {
		return nil, err
	}
	if err = p.fence(ctx, at); err != nil {
		return nil, err
	}
	diverged, err := p.findDivergence(ctx, at)
	if err != nil {
		return nil, err
	}
	// Read after the fence, so that no alert can rightly lie past this end.
	at.held, err = p.config.Kafka.Offsets(ctx, p.source)
	if err != nil {
		return nil, err
	}
	p.checkPurge(at)
	p.checkLog(at, cmp.Or(diverged, cut))
	if p.config.WarmUp == 0 || at.Next <= at.held.Start && at.afresh {
		at.cold = nil
	}
	at.Setup, at.Warming = p.setup(at.program), at.program.bits(at.cold)
	if !at.afresh {
		return at, nil
	}
	// Pinned before the first alert: after a crash, another start would give other alerts.
	at.engine = engine.New(at.program.Program, p.config.Limits)
	at.TopicID, at.Final, at.Keyless = at.topic.ID.String(), false, nil
	if err = p.fence(ctx, at); err != nil {
		return nil, err
	}
	at.Stream = at.publisher.Extent()
	return at, at.claim.Save(ctx, at.Progress, nil)
}

// claim takes the partition's checkpoints. Taking over from another group is
// done once, or two groups could take a partition from each other for ever.
func (p *partition) claim(ctx context.Context) (*checkpoint.Claim, error) {
	p.mu.Lock()
	takeOver := p.config.TakeOver && !p.claimed[p.source]
	p.mu.Unlock()
	claim, err := p.store.Claim(ctx, p.source, p.config.Group.ID, takeOver)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	p.claimed[p.source] = true
	p.mu.Unlock()
	if claim.Damage != nil {
		p.incident(metrics.CheckpointDamaged).Err(claim.Damage).Msg("falling back to the record before")
	}
	return claim, nil
}

// restore loads the newest checkpoint that is whole.
func (p *partition) restore(ctx context.Context, at *position) error {
	newest := at.claim.Found[0]
	at.Progress = newest.Progress
	// Every alert before the newest offset is out, whichever state is used.
	at.Published = later(at.Published, before(newest.Next))
	at.changed = newest.Setup != p.setup(at.program)
	candidates, err := p.candidates(ctx, at)
	if err != nil {
		return err
	}
	for _, c := range candidates {
		at.Next = c.Next
		err := at.claim.Load(ctx, c, func(state []byte) (err error) {
			at.engine = engine.New(at.program.Program, p.config.Limits)
			if len(state) > 0 {
				at.engine, err = engine.Restore(at.program.Program, p.config.Limits, state)
			}
			if err != nil && !errors.Is(err, engine.ErrNewerSnapshot) {
				err = fmt.Errorf("%w: %w", checkpoint.ErrDamaged, err)
			}
			return err
		})
		if err == nil {
			at.cold = at.program.coldAfter(c.Progress, at.engine)
		}
		if !errors.Is(err, checkpoint.ErrDamaged) {
			p.checkpointBytes.Store(int64(c.Size))
			return err
		}
		p.incident(metrics.CheckpointDamaged).Err(err).Int64("offset", c.Next).Msg("falling back to the checkpoint before")
	}
	at.afresh, at.cold = true, at.program.names
	p.incident(metrics.StateLost).Int64("offset", at.Next).
		Msg("no checkpoint is whole; going on without the cooldowns from before this offset, and with no windows but those of a warm-up")
	return nil
}

// candidates returns the checkpoints to try, best first. An instance with other
// rules may have had the partition for a while, and dropped what these need. Then
// the best is the one from before its visit, and the visit is read again.
func (p *partition) candidates(ctx context.Context, at *position) ([]checkpoint.Checkpoint, error) {
	aside, ok := at.claim.Aside(p.setup(at.program))
	if !ok {
		return at.claim.Found, nil
	}
	held, err := p.config.Kafka.Offsets(ctx, p.source)
	if err != nil || aside.Next < held.Start {
		return at.claim.Found, err
	}
	p.log.Info().Int64("offset", aside.Next).Int64("records", at.Next-aside.Next).
		Msg("the last owner had other rules or settings; going on from the checkpoint before it, with no alerts for the records that it read")
	return append([]checkpoint.Checkpoint{aside}, at.claim.Found...), nil
}

// begin picks the start of a partition that has no checkpoint.
func (p *partition) begin(ctx context.Context, at *position) error {
	at.afresh, at.cold = true, at.program.names
	at.Progress = checkpoint.Progress{TopicID: at.topic.ID.String(), Epoch: epochOf(at.topic.ID), Partitions: at.topic.Partitions}
	committed, epochs, known, err := p.config.Kafka.Committed(ctx, p.config.Group.ID, p.source)
	if err != nil {
		return err
	}
	if known {
		at.Next, at.Published, at.LeaderEpochs = committed, before(committed), epochs
		p.incident(metrics.StateLost).Int64("offset", committed).
			Msg("the group has read this partition, but NATS holds no checkpoint: its store was lost, or the instances do not share one NATS; going on from the committed offset without the cooldowns from before, and with no windows but those of a warm-up")
		return nil
	}
	held, err := p.config.Kafka.Offsets(ctx, p.source)
	if err != nil {
		return err
	}
	// Partitions that begin together share one reading of every head.
	heads, err, _ := p.headReads.Do("", func() (any, error) { return p.store.Heads(ctx) })
	added := slices.ContainsFunc(heads.([]checkpoint.Head), func(h checkpoint.Head) bool {
		return h.Topic == p.source.Topic && len(h.Checkpoints) > 0 && h.Checkpoints[0].Partitions <= p.source.Partition
	})
	// A partition that appeared under the group's watch is read whole.
	at.Next = held.Start
	if origin, ok := p.origins[p.source]; ok && !added && origin.topic == at.topic.ID && origin.offset > held.Start {
		at.Next = origin.offset
		p.log.Info().Int64("records", at.Next-held.Start).Msg("starting after the records already there; a new group with --from earliest reads them")
	}
	at.Published = before(at.Next)
	return err
}

// epochOf is the same for every instance, even one that has no checkpoint.
func epochOf(id stream.TopicID) uint64 {
	h := fnv.New64a()
	h.Write(id[:])
	return h.Sum64()
}

// fence learns from the stream how far alerts have been published.
func (p *partition) fence(ctx context.Context, at *position) error {
	at.publisher = p.alerts.Publisher(p.source, sink.Mark{Epoch: at.Epoch, Place: at.Published}, func(ctx context.Context) error {
		if err := at.claim.Verify(ctx); !errors.Is(err, checkpoint.ErrMissing) {
			return err
		}
		return nil // the saver writes the checkpoint again
	})
	at.publisher.Stray, at.publisher.Lost = p.strayMessage, p.alertsLost
	if at.Stream != nil && !at.afresh {
		at.publisher.Expect(at.Stream)
	}
	if err := at.publisher.Sync(ctx); err != nil {
		return err
	}
	at.Published = at.publisher.Mark().Place
	return nil
}

func (p *partition) strayMessage(subject string, sequence uint64) {
	p.log.Warn().Str("subject", subject).Uint64("sequence", sequence).
		Msg("passing over a message that ctwatch did not write; nothing else should publish under the prefix of the alerts")
}

func (p *partition) alertsLost(after, upTo alert.Place) {
	p.incident(metrics.AlertsLost).Int64("after_offset", after.Offset).Int64("up_to_offset", upTo.Offset).
		Msg("NATS has lost alerts that it had stored, as when its files are rolled back; a replay of the topic gives them again")
}

// checkPurge notices that the stream may no longer show what the last owner
// published after its last checkpoint.
func (p *partition) checkPurge(at *position) {
	if at.afresh || at.Final {
		return
	}
	newest := at.claim.Found[0]
	emptied := !at.publisher.Fenced() && newest.Published.Rule != ""
	if emptied || at.Stream != nil && newest.Next < at.held.End && at.publisher.Purged(at.Stream) {
		p.incident(metrics.FenceMissing).Int64("offset", newest.Next).
			Msg("the last owner did not stop cleanly, and the stream has since dropped alerts; any raised after this offset may be repeated")
	}
}

// checkLog moves the position if the log is no longer the one it points into.
// State is dropped then: a shape must not be traced across ticks never seen.
func (p *partition) checkLog(at *position, cut *stream.OutOfRangeError) {
	unknown, end := stream.TopicID{}.String(), at.held.End
	if cut != nil && cut.Lost() == 0 {
		end = min(end, cut.End) // it may have grown past the offset again since
	}
	id, shorter := at.topic.ID.String(), at.Next > end || at.Published.Compare(before(end)) > 0
	switch {
	case id != at.TopicID && id != unknown && at.TopicID != unknown:
		p.incident(metrics.TopicRecreated).Str("old_id", at.TopicID).Str("new_id", id).
			Msg("the topic was deleted and created again; reading the new one from its start")
		at.Epoch, at.Next, at.Partitions = epochOf(at.topic.ID), at.held.Start, at.topic.Partitions
		at.Published = before(at.Next)
	case shorter && id == unknown:
		p.incident(metrics.TopicRecreated).Int64("offset", at.Next).Int64("end", end).
			Msg("the log ends before the checkpoint, so the topic was probably created again; reading it from its start")
		at.Epoch, at.Next, at.Published = at.Epoch+1, at.held.Start, before(at.held.Start)
	case shorter:
		p.incident(metrics.LogTruncated).Int64("offset", max(at.Next, at.Published.Offset)).Int64("end", end).
			Msg("Kafka has lost records that were already read, as after an unclean leader election; going on from where the log was cut back")
		end = max(end, at.held.Start)
		at.Epoch, at.Next, at.Published = at.Epoch+1, end, before(end)
	case at.Next < at.held.Start:
		lost := at.held.Start - at.Next
		p.metrics.RecordsLost.WithLabelValues(p.source.Topic).Add(float64(lost))
		p.incident(metrics.RetentionPassed).Int64("offset", at.Next).Int64("start", at.held.Start).Int64("records_lost", lost).
			Msgf("retention has passed the checkpoint: %d records were lost; going on from the log's start", lost)
		at.Next = at.held.Start
	default:
		return
	}
	at.afresh, at.LeaderEpochs, at.cold = true, nil, nil
}
