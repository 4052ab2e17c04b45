package demo

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/market"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

type producerFunc func(key, value []byte, logged int64) error

func (f producerFunc) Produce(_ context.Context, key, value []byte, logged int64) error {
	return f(key, value, logged)
}

func TestFeederWritesHistoryAtOnceAndTheRestOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		config := market.Config{Rate: 20, Start: start.Add(-5 * time.Minute)}
		twin := market.New(config)
		f := Feeder{Market: market.New(config), Producer: producerFunc(func(key, value []byte, logged int64) error {
			want, _ := twin.Next()
			if string(key) != string(want.Symbol) || string(value) != string(want.AppendJSON(nil)) || logged != want.Time {
				t.Fatalf("wrote %s: %s at %d, want %s", key, value, logged, want.AppendJSON(nil))
			}
			if late := time.Since(time.Unix(0, max(logged, start.UnixNano()))); late < 0 || late > minWait {
				t.Fatalf("%s was written %v late", value, late)
			}
			return nil
		})}
		if err := f.Run(t.Context(), start.Add(time.Minute)); err != nil || f.Written < 6800 || f.Written > 7600 {
			t.Errorf("wrote %d ticks, want about 7200; then %v", f.Written, err)
		}
	})
}

func TestFeederSkipsALongPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		var last int64
		full := errors.New("full")
		f := &Feeder{Market: market.New(market.Config{Start: time.Now()}), Log: zerolog.New(&log)}
		f.Producer = producerFunc(func(_, value []byte, logged int64) error {
			if late := time.Since(time.Unix(0, logged)); logged < last || late < 0 || late > 2*time.Second {
				t.Fatalf("%s was written %v late, after one at %d", value, late, last)
			}
			switch last = logged; f.Written {
			case 100:
				time.Sleep(8 * time.Hour) // on the test's own clock
			case 2000:
				return full
			}
			return nil
		})
		if err := f.Run(t.Context(), time.Time{}); !errors.Is(err, full) || strings.Count(log.String(), "fell behind") != 1 {
			t.Errorf("ended with %v, having logged %q", err, log.String())
		}
	})
}

func TestBrokerDropsOldTicks(t *testing.T) {
	const retained, size, records = 64 << 10, 1000, 1000
	broker, err := startBroker(retained, 5*time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	defer broker.close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	client, err := stream.Dial(ctx, stream.Config{Brokers: []string{broker.address()}})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	producer, err := client.NewProducer(ctx, Topic, stream.ProducerConfig{BatchSize: 4 * size})
	if err != nil {
		t.Fatal(err)
	}
	defer producer.Close()
	for range records {
		err = errors.Join(err, producer.Produce(ctx, []byte("one key"), make([]byte, size), 0))
	}
	if err = errors.Join(err, producer.Flush(ctx)); err != nil {
		t.Fatal(err)
	}
	for held := int64(records); held > retained/size; {
		held = 0
		for partition := range Partitions {
			offsets, err := client.Offsets(ctx, tick.Source{Topic: Topic, Partition: partition})
			if err != nil {
				t.Fatalf("waiting for retention: %v", err)
			}
			held += offsets.End - offsets.Start
		}
		if held == 0 {
			t.Fatal("retention left nothing")
		}
	}
}
