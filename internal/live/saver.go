package live

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/metrics"
)

const (
	// maxCheckpointRate, in bytes a second, spaces out the checkpoints of a very
	// large partition, so that they do not crowd out its alerts.
	maxCheckpointRate = 8 << 20
	// commitTimeout is short because Kafka's offset serves only to show the lag.
	commitTimeout = 2 * time.Second
	// After so many failed saves in a row the instance is not ready.
	maxFailedSaves = 3
)

// snapshot is a checkpoint on its way to being saved.
type snapshot struct {
	checkpoint.Progress
	state     engine.Snapshot
	taken     time.Time
	unchanged bool // nothing was read since the last: only check that it is still there
}

// saver writes a partition's checkpoints, one at a time.
type saver struct {
	*partition
	claim     *checkpoint.Claim
	snapshots chan *snapshot
	busy      atomic.Bool
	behind    atomic.Bool // the last snapshot is not in the store

	committed              int64
	failures               int
	saveRetry, commitRetry *retrier
}

func newSaver(p *partition, from *position) *saver {
	return &saver{
		partition: p, claim: from.claim, snapshots: make(chan *snapshot, 1), committed: -1,
		saveRetry: p.retry(metrics.Checkpoint), commitRetry: p.retry(metrics.Commit),
	}
}

// reserve reports whether the saver is free for a snapshot, and books it if so.
func (s *saver) reserve() bool { return s.busy.CompareAndSwap(false, true) }

func (s *saver) put(ctx context.Context, snapshot *snapshot) error {
	select {
	case s.snapshots <- snapshot:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *saver) close() { close(s.snapshots) }

// run does not repeat a failed save: the next snapshot is a better one.
func (s *saver) run(ctx context.Context) error {
	defer s.troubles.Delete(metrics.Checkpoint)
	for snapshot := range s.snapshots {
		err := s.save(ctx, snapshot)
		s.behind.Store(err != nil)
		switch {
		case err == nil:
			s.saveRetry.succeeded()
			s.failures = 0
			s.troubles.Delete(metrics.Checkpoint)
			s.checkpointed.Store(snapshot.taken.UnixNano())
			s.commit(ctx, snapshot.Progress)
		case isPermanent(err) || ctx.Err() != nil:
			return err
		default:
			s.metrics.Errors.WithLabelValues(string(metrics.Checkpoint)).Inc()
			s.saveRetry.complain(err)
			s.failures++
			if s.failures >= maxFailedSaves {
				s.troubles.Store(metrics.Checkpoint, fmt.Errorf("checkpoints keep failing: %w", err))
			}
		}
		s.busy.Store(false)
	}
	return nil
}

func (s *saver) save(ctx context.Context, snapshot *snapshot) error {
	err := s.claim.Verify(ctx)
	if errors.Is(err, checkpoint.ErrMissing) && !snapshot.unchanged {
		s.incident(metrics.StateLost).Msg("NATS has lost its checkpoints, and perhaps its alerts; saving the state in memory again")
	} else if err != nil || snapshot.unchanged {
		return err
	}
	if err := s.claim.Save(ctx, snapshot.Progress, snapshot.state.Bytes()); err != nil {
		return err
	}
	s.metrics.Checkpoints.Inc()
	s.checkpointBytes.Store(int64(snapshot.state.Len()))
	return nil
}

func (s *saver) commit(ctx context.Context, progress checkpoint.Progress) {
	if progress.Next == s.committed {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	if err := s.assignment.Commit(ctx, progress.Next, progress.LeaderEpochs...); err != nil {
		s.metrics.Errors.WithLabelValues(string(metrics.Commit)).Inc()
		s.commitRetry.complain(err)
		return
	}
	s.committed = progress.Next
	s.commitRetry.succeeded()
}
