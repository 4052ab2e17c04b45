package live

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/retry"
)

const complainEach = 10 * time.Second

// retrier paces the attempts at one thing, and the complaints about it.
type retrier struct {
	log        zerolog.Logger
	pause      retry.Backoff
	complained time.Time
}

func newRetrier(log zerolog.Logger) *retrier { return &retrier{log: log} }

// after logs a failure and pauses. It reports false if ctx has ended.
func (r *retrier) after(ctx context.Context, err error) bool {
	if ctx.Err() != nil {
		return false
	}
	r.complain(err)
	return r.pause.Wait(ctx)
}

func (r *retrier) complain(err error) {
	if time.Since(r.complained) >= complainEach {
		r.complained = time.Now()
		r.log.Warn().Err(err).Msg("failed; trying again")
	}
}

// succeeded ends a run of failures.
func (r *retrier) succeeded() {
	if !r.complained.IsZero() {
		r.log.Info().Msg("working again")
	}
	r.pause.Reset()
	r.complained = time.Time{}
}
