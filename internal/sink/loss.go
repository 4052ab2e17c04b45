package sink

// How a publisher notices that the stream no longer holds what it once did.

import (
	"context"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
)

// Extent is what a publisher knew of the stream, for a checkpoint to keep.
type Extent struct {
	Alert   uint64 `json:"alert,omitempty"`   // the sequence of the partition's last alert
	End     uint64 `json:"end"`               // the stream's last sequence, or an earlier one
	Deleted int    `json:"deleted,omitempty"` // messages removed from between others
}

// Extent returns what is known of the stream. Call Sync first.
func (p *Publisher) Extent() *Extent {
	state := p.stream.info.Load().State
	return &Extent{Alert: p.lastAlert, End: max(p.end, state.LastSeq), Deleted: state.NumDeleted}
}

// Expect makes the first Sync look for the alert that an earlier publisher knew of.
func (p *Publisher) Expect(then *Extent) { p.lastAlert = then.Alert }

// Purged reports, after Sync, whether messages that were stored since then have
// been removed, and the partition's latest alerts may have been among them.
func (p *Publisher) Purged(then *Extent) bool {
	now := p.stream.info.Load().State
	return now.LastSeq > then.End && now.NumDeleted > then.Deleted ||
		!p.Fenced() && (now.FirstSeq > then.End+1 || now.LastSeq < then.End)
}

// Shrunk reports whether the stream was last seen to end before the partition's
// last alert. If so, Sync will tell whether it is lost.
func (p *Publisher) Shrunk() bool {
	info := p.stream.info.Load()
	return info.State.LastSeq < p.lastAlert && info.TimeStamp.After(p.seen)
}

// deposedFor is about how long a leader that was frozen goes on answering.
const deposedFor = time.Second

// checkLoss tells an alert that was lost from one that was removed on purpose,
// or by age. A removed one leaves its sequence used and empty.
func (p *Publisher) checkLoss(ctx context.Context, found storedMark) error {
	if found.sequence >= p.lastAlert || p.Lost == nil {
		return nil
	}
	lost, err := p.lastAlertLost(ctx)
	if lost && !p.features.chain && clock.Sleep(ctx, deposedFor) {
		lost, err = p.lastAlertLost(ctx)
	}
	if lost && ctx.Err() == nil {
		after := alert.Place{Offset: -1}
		if found.sequence != 0 && found.Epoch == p.mark.Epoch {
			after = found.Place
		}
		p.Lost(after, p.mark.Place)
	}
	return err
}

func (p *Publisher) lastAlertLost(ctx context.Context) (bool, error) {
	info, err := p.stream.open(ctx)
	if err != nil || info.State.LastSeq < p.lastAlert {
		return err == nil, err
	}
	m, err := p.stream.conn.get(ctx, info.Config.Name, map[string]any{"seq": p.lastAlert})
	return m != nil && !strings.HasPrefix(m.Subject, p.prefix), err
}
