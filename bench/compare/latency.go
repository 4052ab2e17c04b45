package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
	"ctwatch/internal/sink"
)

const (
	latencyRules  = 1000
	latencyWarmUp = 2 * time.Second
)

// deliverer starts a contender on an empty topic, and returns when it waits for records.
type deliverer func(ctx context.Context, a *attempt, t *topic, nats *natsServer) (*process, error)

func startRelay(ctx context.Context, a *attempt, t *topic, nats *natsServer) (*process, error) {
	relay, err := a.startProbed(ctx, a.program("relay"), t.args("--nats", nats.url, "--mark", alertingMark)...)
	if err != nil {
		return nil, err
	}
	_, err = relay.probe(ctx)
	return relay.process, err
}

func startAlerting(ctx context.Context, a *attempt, t *topic, nats *natsServer) (*process, error) {
	s, err := a.startService(ctx, t, nats, standardRules(latencyRules))
	if err != nil {
		return nil, err
	}
	return s.process, poll(ctx, func() (bool, error) {
		now, err := s.status(ctx)
		return now.Instance.Ready && now.Instance.Partitions == workload.Partitions, err
	})
}

// timeDelivery plays the feed through a contender, and times each message that
// comes out from when its tick was due to be sent. ctwatch sends a message for
// each alert, the relay one for each tick that raises any.
func timeDelivery(start deliverer, perAlert bool) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		feed, err := a.pacedFeed()
		if err != nil {
			return nil, err
		}
		return feed.deliver(ctx, a, start, perAlert)
	}
}

func (f *pacedFeed) deliver(ctx context.Context, a *attempt, start deliverer, perAlert bool) (results.Sample, error) {
	expected := f.alertingTicks
	if perAlert {
		expected = f.alerts
	}
	ctx, cancel := a.limit(ctx)
	defer cancel()
	t, err := a.create(ctx, a.unique())
	if err != nil {
		return nil, err
	}
	server, err := a.startNATS(ctx)
	if err != nil {
		return nil, err
	}
	contender, err := start(ctx, a, t, server)
	if err != nil {
		return nil, err
	}
	subscriber, err := subscribe(ctx, server.url)
	if err != nil {
		return nil, err
	}
	defer subscriber.conn.Close()

	began, err := f.play(ctx, t, a.codec)
	if err != nil {
		return nil, err
	}
	arrivals, err := subscriber.await(ctx, expected)
	if err != nil {
		return nil, contender.explain(err)
	}
	return delays(arrivals, began.Add(latencyWarmUp))
}

type arrival struct {
	at   time.Time
	data []byte
}

// subscriber reads the stream, not the subject, so it sees a
// message only once JetStream has stored it.
type subscriber struct {
	conn     *nats.Conn
	mu       sync.Mutex
	arrivals []arrival
}

func subscribe(ctx context.Context, url string) (_ *subscriber, err error) {
	s := &subscriber{}
	s.conn, err = nats.Connect(url)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.conn.Close()
		}
	}()
	js, err := jetstream.New(s.conn)
	if err != nil {
		return nil, err
	}
	consumer, err := js.OrderedConsumer(ctx, sink.LiveNames.Stream, jetstream.OrderedConsumerConfig{})
	if err != nil {
		return nil, err
	}
	_, err = consumer.Consume(func(message jetstream.Msg) {
		now := time.Now()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.arrivals = append(s.arrivals, arrival{now, message.Data()})
	})
	return s, err
}

// await returns the arrivals once all are in. A latency means nothing if the
// slowest messages never came.
func (s *subscriber) await(ctx context.Context, expected int) (arrivals []arrival, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	err = poll(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		arrivals = s.arrivals
		return len(arrivals) >= expected, nil
	})
	if err != nil || len(arrivals) != expected {
		return nil, fmt.Errorf("%d messages arrived, not %d", len(arrivals), expected)
	}
	return arrivals, nil
}

// delays sums up the messages whose ticks were due at or after from. A tick and
// its alerts have the same time, and that is when it was due.
func delays(arrivals []arrival, from time.Time) (results.Sample, error) {
	var milliseconds []float64
	for _, a := range arrivals {
		var message struct{ Time time.Time }
		if err := json.Unmarshal(a.data, &message); err != nil {
			return nil, err
		}
		if !message.Time.Before(from) {
			milliseconds = append(milliseconds, a.at.Sub(message.Time).Seconds()*1000)
		}
	}
	n := float64(len(milliseconds))
	if n < 100 {
		return nil, fmt.Errorf("%v messages are too few for a p99; raise --stretch", n)
	}
	slices.Sort(milliseconds)
	percentile := func(p float64) float64 { return milliseconds[int(math.Ceil(p*n/100))-1] }
	return results.Sample{
		results.P50: percentile(50), results.P99: percentile(99), results.P999: percentile(99.9),
		results.Slowest: percentile(100), results.Samples: n,
	}, nil
}
