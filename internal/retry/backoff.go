// Package retry spaces out the attempts at something that may fail for a while.
package retry

import (
	"cmp"
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"

	"ctwatch/internal/clock"
)

// jitter is the share by which a pause may be shorter or longer, so that the
// clients that one outage hit do not all come back at once.
const jitter = 0.25

// Backoff gives pauses that double from First to Longest, each with jitter.
// The zero value goes from 20ms to 1s. It is for one goroutine.
type Backoff struct {
	First, Longest time.Duration

	pauses   backoff.ExponentialBackOff
	failures int
}

// Next counts a failure and returns the pause that should follow it.
func (b *Backoff) Next() time.Duration {
	if b.failures == 0 {
		first := cmp.Or(b.First, 20*time.Millisecond)
		b.pauses = backoff.ExponentialBackOff{
			InitialInterval: first, MaxInterval: max(first, cmp.Or(b.Longest, time.Second)),
			Multiplier: 2, RandomizationFactor: jitter,
		}
	}
	b.failures++
	return b.pauses.NextBackOff()
}

// Wait sleeps for the next pause. It reports false if ctx ended first.
func (b *Backoff) Wait(ctx context.Context) bool { return clock.Sleep(ctx, b.Next()) }

// Failures counts the pauses since the last Reset.
func (b *Backoff) Failures() int { return b.failures }

// Reset starts again from First, after a success.
func (b *Backoff) Reset() { b.failures = 0 }
