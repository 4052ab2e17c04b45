package notify

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"ctwatch/internal/clock"
	"ctwatch/internal/sink"
)

const (
	consumerPrefix = "ctwatch-notify-"
	// stopGrace lets a request in flight finish, which spares the receiver a repeat.
	stopGrace = 2 * time.Second
)

// Config says what to deliver, and where.
type Config struct {
	NATS      *sink.Conn // need not be connected yet, nor the stream exist
	Stream    string
	Receivers []*Receiver
	Metrics   prometheus.Registerer
	Log       zerolog.Logger
}

// Start delivers until stop is called, and waits out every failure. A receiver
// that NATS does not know yet gets the alerts stored from now on.
func Start(c Config) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, r := range c.Receivers {
		s := &sender{
			Receiver: r, protocol: protocols[r.Kind], conn: c.NATS, stream: c.Stream, started: time.Now(),
			lease:   lease{key: hex.EncodeToString([]byte(c.Stream)) + "." + r.Name, owner: rand.Text()},
			metrics: newMetrics(c.Metrics, r.Name), log: c.Log.With().Str("receiver", r.Name).Logger(),
		}
		if r.Kind == Webhook && r.keys == nil {
			s.log.Warn().Msg("the webhook has no secret, so its requests are not signed")
		} else if r.Kind == Slack && r.Dashboard == "" {
			s.log.Warn().Msg("without --dashboard-url, messages have no link to their chart")
		}
		running.Go(func() { s.run(ctx) })
	}
	return func() { cancel(); running.Wait() }
}

// sender serves one receiver: it keeps the consumer in being, and delivers
// whenever it has the lease.
type sender struct {
	*Receiver
	protocol
	conn    *sink.Conn
	stream  string
	started time.Time
	lease   lease
	metrics metrics
	log     zerolog.Logger

	streamCreated time.Time // of the stream that the consumer was last seen on
	notBefore     time.Time // of the next request
}

func (s *sender) run(ctx context.Context) {
	complaint := rate.Sometimes{Interval: time.Minute}
	for {
		err := s.attempt(ctx)
		switch {
		case ctx.Err() != nil:
			return
		case err == nil:
			s.metrics.failing.Set(0)
		case errors.Is(err, jetstream.ErrStreamNotFound) && time.Since(s.started) < renewEvery: // run is creating it
		default:
			s.metrics.failing.Set(1)
			complaint.Do(func() {
				s.log.Warn().Err(s.conn.Explain(err)).Str("stream", s.stream).Msg("cannot read alerts to deliver; trying again")
			})
		}
		clock.Sleep(ctx, renewEvery/4)
	}
}

// attempt returns nil at once if another instance has the lease.
func (s *sender) attempt(ctx context.Context) error {
	consumer, err := s.open(ctx)
	if err != nil {
		return err
	}
	ok, wait, err := s.lease.acquire(ctx)
	if !ok {
		return err
	}
	s.pause(wait)
	s.metrics.failing.Set(0)
	s.log.Debug().Msg("this instance is the sender")

	info := consumer.CachedInfo()
	q := &queue{sender: s, consumer: consumer, last: jetstream.SequencePair{Stream: info.Delivered.Stream, Consumer: info.Delivered.Consumer}}
	group, leased := errgroup.WithContext(ctx)
	group.Go(func() error { return s.deliver(leased, q) })
	group.Go(func() error { return s.keepLease(leased, q, info.Created) })
	err = group.Wait()

	q.giveBack()
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	_ = s.lease.release(last, time.Until(s.notBefore)) // otherwise it expires
	return err
}

// open finds or creates the consumer. The filters are not part of it, so they
// can be changed without losing its place.
func (s *sender) open(ctx context.Context) (jetstream.Consumer, error) {
	stream, err := s.conn.JetStream.Stream(ctx, s.stream)
	if err != nil {
		return nil, err
	}
	info := stream.CachedInfo()
	known := info.Created.Equal(s.streamCreated)
	consumer, err := stream.Consumer(ctx, consumerPrefix+s.Name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		// A start by time misses nothing of a stream that came late or was recreated.
		config := jetstream.ConsumerConfig{
			Durable: consumerPrefix + s.Name, AckPolicy: jetstream.AckExplicitPolicy, AckWait: leaseTTL,
			DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &s.started,
		}
		if known {
			s.log.Warn().Msg("the receiver's consumer was deleted; going on with new alerts")
			config.DeliverPolicy, config.OptStartTime = jetstream.DeliverNewPolicy, nil
		}
		consumer, err = stream.CreateConsumer(ctx, config)
		if errors.Is(err, jetstream.ErrConsumerExists) { // another instance was quicker
			consumer, err = stream.Consumer(ctx, config.Durable)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("opening the consumer: %w", err)
	}
	if !known {
		s.streamCreated = info.Created
		s.log.Info().Str("kind", s.Kind).Str("stream", s.stream).Msg("delivering alerts")
	}
	s.notePending(consumer.CachedInfo())
	s.lease.bucket, err = openBucket(ctx, s.conn.JetStream, info.Config.Replicas)
	return consumer, err
}

// keepLease renews the lease and the hold on the queue's alerts, until that
// fails or the consumer is no longer the one created at the given time.
func (s *sender) keepLease(ctx context.Context, q *queue, created time.Time) error {
	for clock.Sleep(ctx, renewEvery) {
		if err := s.lease.renew(ctx); err != nil {
			return fmt.Errorf("renewing the lease: %w", err)
		}
		q.keep()
		consumer, err := s.conn.JetStream.Consumer(ctx, s.stream, consumerPrefix+s.Name)
		if err != nil {
			return err
		}
		if !consumer.CachedInfo().Created.Equal(created) {
			return errors.New("the consumer was recreated")
		}
		s.notePending(consumer.CachedInfo())
	}
	return nil
}

func (s *sender) notePending(info *jetstream.ConsumerInfo) {
	s.metrics.pending.Set(float64(info.NumPending) + float64(info.NumAckPending))
}

// pause puts the next request off for at least d.
func (s *sender) pause(d time.Duration) {
	if until := time.Now().Add(d); until.After(s.notBefore) {
		s.notBefore = until
	}
}
