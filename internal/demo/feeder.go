package demo

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/clock"
	"ctwatch/internal/market"
)

const (
	// minWait gathers the ticks of a fast market into batches.
	minWait = 10 * time.Millisecond
	// maxBehind is how much of a pause is made up for. After a longer one, such
	// as a laptop's sleep, the market resumes at the present.
	maxBehind = time.Minute
)

// Producer takes a topic's records. A *stream.Producer is one.
type Producer interface {
	Produce(ctx context.Context, key, value []byte, logged int64) error
}

// Feeder writes a market's ticks as canonical JSON, keyed by symbol.
type Feeder struct {
	Market   *market.Market
	Producer Producer
	Log      zerolog.Logger
	Written  uint64 // ticks so far

	skipped time.Duration
}

// Run writes each tick when its time comes, and those of a market that opened
// in the past at once. It returns after the first tick past until, or, if that
// is zero, only when ctx ends or a write fails.
func (f *Feeder) Run(ctx context.Context, until time.Time) error {
	var record []byte
	started := time.Now().UnixNano()
	for ctx.Err() == nil {
		t, _ := f.Market.Next()
		t.Time += int64(f.skipped)
		switch now := time.Now().UnixNano(); {
		case t.Time > now:
			if !clock.Sleep(ctx, max(time.Duration(t.Time-now), minWait)) {
				return ctx.Err()
			}
		case now-max(t.Time, started) > int64(maxBehind):
			behind := time.Duration(now - t.Time).Truncate(time.Second)
			f.Log.Warn().Stringer("behind", behind).Msg("the simulated market fell behind; resuming at the present")
			f.skipped += behind
			t.Time += int64(behind)
		}
		record = t.AppendJSON(record[:0])
		if err := f.Producer.Produce(ctx, t.Symbol, record, t.Time); err != nil {
			return err
		}
		f.Written++
		if !until.IsZero() && time.Unix(0, t.Time).After(until) {
			return nil
		}
	}
	return ctx.Err()
}
