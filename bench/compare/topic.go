package main

import (
	"context"
	"fmt"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// The sizes of the backlogs: enough for the fastest contender to be measured for
// seconds on two cores.
const (
	standardTicks = 48_000_000
	deskTicks     = 48_000_000
	realTicks     = 24_000_000
	// Small batches take far longer to write.
	smallBatchTicks = 12_000_000

	// fillingTicks of a symbol fill its windows at the three finest desk scales,
	// which have nine pivots in ten.
	fillingTicks = 2000
)

// topic is a backlog of canonical JSON ticks, keyed by symbol.
type topic struct {
	broker *broker
	name   string
	ticks  int64
	// filling is how many ticks must be read before a contender is measured.
	filling int64
}

// backlog returns a topic, which is written when it is first asked for.
type backlog func(*harness) (*topic, error)

// args name the topic to ctwatch and to any peer.
func (t *topic) args(more ...string) []string {
	return append([]string{"--brokers", t.broker.Addr(), "--topic", t.name}, more...)
}

func standardTopic(h *harness) (*topic, error) {
	return prepare(h, "filling the standard topic", func(ctx context.Context) (*topic, error) {
		return h.fill(ctx, "standard", h.scaled(standardTicks), workload.NewMarket(workload.Symbols, 1).Next)
	})
}

func deskTopic(symbols int) backlog {
	return func(h *harness) (*topic, error) {
		name := fmt.Sprint("desk-", symbols)
		return prepare(h, "filling the topic "+name, func(ctx context.Context) (*topic, error) {
			t, err := h.fill(ctx, name, h.scaled(deskTicks), workload.NewDeskMarket(symbols, 1).Next)
			return h.forPivots(t, symbols), err
		})
	}
}

func realTopic(h *harness) (*topic, error) {
	return prepare(h, "filling the topic of real prices", func(ctx context.Context) (*topic, error) {
		market, err := newRealMarket(ctx, h)
		if err != nil {
			return nil, err
		}
		t, err := h.fill(ctx, "real", h.scaled(realTicks), market.next)
		return h.forPivots(t, workload.Symbols), err
	})
}

// forPivots leaves the start of a topic unmeasured, while windows of pivots fill.
func (h *harness) forPivots(t *topic, symbols int) *topic {
	if t != nil {
		t.filling = int64(h.scaled(fillingTicks * symbols))
	}
	return t
}

// create makes an empty topic.
func (h *harness) create(ctx context.Context, name string) (*topic, error) {
	kafka, err := h.kafka()
	if err != nil {
		return nil, err
	}
	return &topic{broker: kafka, name: name}, kafka.CreateTopic(ctx, name, workload.Partitions)
}

// fill writes a new topic. Its batches are all full, whatever the machine's pace.
func (h *harness) fill(ctx context.Context, name string, ticks int, next func() tick.Tick) (*topic, error) {
	t, err := h.create(ctx, name)
	if err != nil {
		return nil, err
	}
	producer, err := t.broker.client.NewProducer(ctx, name, stream.ProducerConfig{Codec: h.codec, Linger: time.Minute})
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
	return t, syncToDisk(ctx, h.dir)
}

// syncToDisk writes a new input to disk now, or the kernel would during a trial.
func syncToDisk(ctx context.Context, dir string) error {
	_, err := output(ctx, dir, "sync", "--file-system", ".")
	return err
}
