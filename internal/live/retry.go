package live

import (
	"context"
	"time"

	"github.com/rs/zerolog"
)

const (
	firstPause   = 20 * time.Millisecond
	longestPause = time.Second
	complainEach = 10 * time.Second
)

// retry paces the attempts at one thing, and the complaints about it.
type retry struct {
	log        zerolog.Logger
	pause      time.Duration
	complained time.Time
}

func newRetry(log zerolog.Logger) *retry { return &retry{log: log} }

// after logs a failure and pauses. It reports false if ctx has ended.
func (r *retry) after(ctx context.Context, err error) bool {
	if ctx.Err() != nil {
		return false
	}
	r.complain(err)
	r.pause = min(max(2*r.pause, firstPause), longestPause)
	return sleep(ctx, r.pause)
}

func (r *retry) complain(err error) {
	if time.Since(r.complained) >= complainEach {
		r.complained = time.Now()
		r.log.Warn().Err(err).Msg("failed; trying again")
	}
}

// succeeded ends a run of failures.
func (r *retry) succeeded() {
	if !r.complained.IsZero() {
		r.log.Info().Msg("working again")
	}
	r.pause, r.complained = 0, time.Time{}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
