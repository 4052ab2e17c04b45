package notify

import (
	"context"
	"net/http"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"ctwatch/internal/clock"
	"ctwatch/internal/retry"
)

const (
	firstPause, longestPause = 250 * time.Millisecond, 30 * time.Second
	// From probeAfter failures on, every second request leaves out the oldest
	// alert. If that one fails again after another has succeeded, it is at fault
	// rather than the receiver, and is put off.
	probeAfter                             = 3
	firstPostponement, longestPostponement = 5 * time.Second, 5 * time.Minute
)

// deliver sends the queue's alerts, oldest first, until ctx ends or NATS fails.
func (s *sender) deliver(ctx context.Context, q *queue) error {
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })()

	backoff := retry.Backoff{First: firstPause, Longest: longestPause}
	complaint := &rate.Sometimes{Interval: time.Minute}
	most := s.window // alerts in a request; halved to find one that is refused
	var overtaken, throttled bool
	for clock.Sleep(ctx, time.Until(s.notBefore)) && ctx.Err() == nil {
		if len(q.items) == 0 || s.interval > 0 || backoff.Failures() > 0 {
			if err := q.fill(ctx); err != nil {
				return err
			}
		}
		if len(q.items) == 0 || ctx.Err() != nil {
			continue
		}
		first := 0
		if n := backoff.Failures(); n >= probeAfter && n%2 == 1 && len(q.items) > 1 && !throttled {
			first = 1 + (n-probeAfter)/2%(len(q.items)-1)
		}
		now, offered := time.Now(), q.items[first:min(first+most, len(q.items))]
		m := s.compose(s.Receiver, offered, now)
		f := s.post(requests, m)
		s.pause(s.interval)
		throttled = f != nil && (f.retryAfter > 0 || f.status == http.StatusTooManyRequests)

		switch {
		case f == nil:
			s.countDelivered(offered[:m.alerts], now)
			q.remove(first, first+m.alerts, jetstream.Msg.Ack)
			most = min(2*most, s.window)
		case ctx.Err() != nil:
			return nil
		case f.final() && m.alerts > 1:
			most = m.alerts / 2
		case f.final():
			s.metrics.refused.Inc()
			s.logAlert(offered[0], f, "the receiver refused an alert for good")
			q.remove(first, first+1, jetstream.Msg.Ack)
		case overtaken && !throttled:
			s.metrics.failures.Inc()
			s.logAlert(offered[0], f, "the receiver fails on one alert; putting that one off")
			q.remove(0, 1, postpone)
		default:
			wait := max(backoff.Next(), f.retryAfter)
			s.pause(wait)
			s.metrics.failures.Inc()
			s.metrics.failing.Set(1)
			complaint.Do(func() {
				s.log.Warn().Str("error", f.reason).Str("retry_in", clock.Format(wait.Round(time.Millisecond))).Msg("delivery failed; trying again")
			})
			overtaken = false
			continue
		}
		if f == nil && backoff.Failures() > 0 {
			s.log.Info().Int("failures", backoff.Failures()).Msg("delivery works again")
			complaint = &rate.Sometimes{Interval: time.Minute}
		}
		overtaken = first > 0
		backoff.Reset()
		s.metrics.failing.Set(0)
	}
	return nil
}

// postpone has NATS offer an alert again, later each time.
func postpone(m jetstream.Msg) error {
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	return m.NakWithDelay(min(firstPostponement<<min(meta.NumDelivered-1, 10), longestPostponement))
}

func (s *sender) countDelivered(items []item, now time.Time) {
	for _, it := range items {
		if s.lateBy(it, now) > 0 {
			s.metrics.late.Inc()
		} else {
			s.metrics.delivered.Inc()
		}
	}
}

func (s *sender) logAlert(it item, f *failure, message string) {
	s.log.Error().Str("error", f.reason).Stringer("id", it.ID).Str("rule", it.Rule).Str("symbol", it.Symbol).Msg(message)
}
