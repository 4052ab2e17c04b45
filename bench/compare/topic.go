package main

import (
	"context"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// Enough for the fastest contender to be measured for seconds on two cores.
const (
	standardTicks = 48_000_000
	realTicks     = 32_000_000
)

// topic is a backlog of canonical JSON ticks, keyed by symbol.
type topic struct {
	broker *broker
	name   string
	ticks  int64
}

// args name the topic to ctwatch and to any peer.
func (t *topic) args(more ...string) []string {
	return append([]string{"--brokers", t.broker.Addr(), "--topic", t.name}, more...)
}

func standardTopic(r *rig) (*topic, error) {
	return prepare(r, "filling the standard topic", func(ctx context.Context) (*topic, error) {
		return r.fill(ctx, "standard", r.scaled(standardTicks), workload.NewMarket(workload.Symbols, 1).Next)
	})
}

func realTopic(r *rig) (*topic, error) {
	return prepare(r, "filling the topic of real prices", func(ctx context.Context) (*topic, error) {
		market, err := newRealMarket(ctx, r)
		if err != nil {
			return nil, err
		}
		return r.fill(ctx, "real", r.scaled(realTicks), market.next)
	})
}

// create makes an empty topic.
func (r *rig) create(ctx context.Context, name string) (*topic, error) {
	kafka, err := r.kafka()
	if err != nil {
		return nil, err
	}
	return &topic{broker: kafka, name: name}, kafka.CreateTopic(ctx, name, workload.Partitions)
}

// fill writes a new topic. Its batches are all full, whatever the machine's pace.
func (r *rig) fill(ctx context.Context, name string, ticks int, next func() tick.Tick) (*topic, error) {
	t, err := r.create(ctx, name)
	if err != nil {
		return nil, err
	}
	producer, err := t.broker.client.NewProducer(ctx, name, stream.ProducerConfig{Codec: r.codec, Linger: time.Minute})
	if err != nil {
		return nil, err
	}
	defer producer.Close()
	t.ticks = int64(ticks)
	logged := time.Now().UnixNano()
	var value []byte
	for range ticks {
		tick := next()
		value = tick.AppendJSON(value[:0])
		if err := producer.Produce(ctx, tick.Symbol, value, logged); err != nil {
			return nil, err
		}
	}
	if err := producer.Flush(ctx); err != nil {
		return nil, err
	}
	return t, settle(ctx, r.dir)
}

// settle writes a new input to disk now, or the kernel would during a trial.
func settle(ctx context.Context, dir string) error {
	_, err := output(ctx, dir, "sync", "--file-system", ".")
	return err
}
