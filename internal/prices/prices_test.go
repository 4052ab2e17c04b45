package prices

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/time/rate"

	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// second is the time of a test's n-th second, years before its records' timestamps.
func second(n int) int64 { return time.Date(2020, 1, 1, 0, 0, n, 0, time.UTC).UnixNano() }

type topic struct {
	testing.TB
	*Reader
	kafka  *testbed.Kafka
	source tick.Source
}

func newTopic(t testing.TB, kafka *testbed.Kafka, name string) *topic {
	if err := kafka.CreateTopic(t.Context(), name, 1); err != nil {
		t.Fatal(err)
	}
	client := must(stream.Dial(t.Context(), stream.Config{Brokers: kafka.Brokers}))
	t.Cleanup(client.Close)
	r := NewReader(client, intake.Options{Format: must(feed.Compile(feed.Options{}))}, screen.Options{})
	r.sampling = time.Hour // so that only bytes end a search
	return &topic{t, r, kafka, tick.Source{Topic: name}}
}

func fakeTopic(t *testing.T) *topic { return newTopic(t, testbed.Fake(t, testbed.Options{}), "ticks") }

func trade(key, symbol string, at int64, price float64) *kgo.Record {
	return &kgo.Record{Key: []byte(key), Value: (&tick.Tick{Symbol: []byte(symbol), Time: at, Price: price}).AppendJSON(nil)}
}

func (t *topic) write(n int, record func(i int) *kgo.Record, options ...kgo.Opt) {
	usual := []kgo.Opt{kgo.DefaultProduceTopic(t.source.Topic), kgo.ProducerBatchMaxBytes(16 << 10), kgo.ProducerBatchCompression(kgo.NoCompression())}
	producer := must(t.kafka.Client(append(usual, options...)...))
	defer producer.Close()
	for i := range n {
		producer.Produce(t.Context(), record(i), func(_ *kgo.Record, err error) {
			if err != nil {
				t.Error(err)
			}
		})
	}
	if err := producer.Flush(t.Context()); err != nil {
		t.Fatal(err)
	}
}

// market is ten symbols that tick once a second, at the second's number as their price.
func market(i int) *kgo.Record {
	symbol := fmt.Sprint("S", i%10)
	return trade(symbol, symbol, second(i/10), float64(i/10))
}

func (t *topic) read(from, to, near int64, change ...func(*Request)) *Path {
	request := Request{Source: t.source, Symbol: "S3", From: from, To: to, Near: near, MaxBytes: MaxBytes}
	for _, f := range change {
		f(&request)
	}
	return must(t.Read(t.Context(), request))
}

func (t *topic) expectSeconds(p *Path, from, to int) {
	t.Helper()
	var want []series.Point
	for n := from; n <= to; n++ {
		want = append(want, series.Point{Time: second(n), Price: float64(n)})
	}
	if !slices.Equal(p.Points, want) || !p.Complete || p.Coverage != 1 {
		t.Errorf("got %d points, complete %v, %.80v; want all of seconds %d to %d", len(p.Points), p.Complete, fmt.Sprint(p.Points), from, to)
	}
}

func TestBusyPartition(t *testing.T) {
	topic := fakeTopic(t)
	topic.write(100_000, market)

	t.Run("a short period is read whole from any offset", func(t *testing.T) {
		for _, near := range []int64{0, 40_000, 42_000, 70_000, math.MaxInt64} {
			p := topic.read(second(4000), second(4300), near)
			topic.expectSeconds(p, 4000, 4300)
			if p.Open || p.Gone || p.Bytes > 1<<20+1<<19 {
				t.Errorf("from offset %d: open %v, gone %v, %d bytes of 7 MB read", near, p.Open, p.Gone, p.Bytes)
			}
		}
	})
	t.Run("a long one is sampled evenly within its bytes", func(t *testing.T) {
		const budget = 2 << 20
		// The producer's batches differ from run to run, and with them where each read falls.
		// Many starting points keep an uneven search from passing by luck.
		for near := int64(88_000); near < 100_000; near += 400 {
			p := topic.read(second(0), second(9999), near, func(r *Request) { r.MaxBytes = budget })
			if p.Complete || p.Bytes > budget+readBytes || p.Coverage < 0.15 || p.Coverage > 0.35 {
				t.Errorf("from offset %d: complete %v, %d bytes, coverage %v; want about a quarter", near, p.Complete, p.Bytes, p.Coverage)
			}
			last := second(0)
			for _, point := range append(p.Points, series.Point{Time: second(9999), Price: 9999}) {
				if point.Time != second(int(point.Price)) || point.Time < last || point.Time-last > int64(600*time.Second) {
					t.Fatalf("from offset %d: %v comes after %d", near, point, last)
				}
				last = point.Time
			}
		}
	})
	t.Run("it goes on from the end", func(t *testing.T) {
		p := topic.read(second(9990), second(20_000), 99_950)
		if !p.Open || p.End != 100_000 {
			t.Fatalf("open %v, end %d", p.Open, p.End)
		}
		after := func(r *Request) { r.After = p.End }
		topic.expectSeconds(topic.read(second(9990), NoEnd, math.MaxInt64, after), 1, 0)
		topic.write(30, func(i int) *kgo.Record { return market(100_000 + i) })
		topic.expectSeconds(topic.read(second(9990), NoEnd, math.MaxInt64, after), 10_000, 10_002)
	})
	t.Run("lost history is named", func(t *testing.T) {
		if err := topic.kafka.Truncate(t.Context(), "ticks", 0, 50_000); err != nil {
			t.Fatal(err)
		}
		if p := topic.read(second(-1e6), NoEnd, 90_000, func(r *Request) { r.MaxBytes = 1 << 20 }); !p.Gone || p.Coverage > 0.4 {
			t.Errorf("gone %v, coverage %v; want about a quarter of what is left", p.Gone, p.Coverage)
		}
		half, none, all := topic.read(second(4900), second(5100), 50_500), topic.read(second(10), second(20), 150), topic.read(second(5000), second(5100), 50_500)
		topic.expectSeconds(half, 5000, 5100)
		if !half.Gone || half.Begins != second(5000) || !none.Gone || len(none.Points) > 0 || all.Gone {
			t.Errorf("gone: half %v at %d, none %v with %d points, all %v", half.Gone, half.Begins, none.Gone, len(none.Points), all.Gone)
		}
	})
	t.Run("requests share a rate", func(t *testing.T) {
		topic.bytes = rate.NewLimiter(1e-9, 4*readBytes)
		if p := topic.read(second(0), NoEnd, 0); p.Complete || p.Bytes > 5*readBytes {
			t.Errorf("complete %v after %d bytes", p.Complete, p.Bytes)
		}
		if _, err := topic.Read(t.Context(), Request{Source: topic.source, MaxBytes: MaxBytes}); !errors.Is(err, ErrBusy) {
			t.Errorf("got %v, want ErrBusy", err)
		}
	})
}

func TestKeysCodecsAndStrays(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	for name, change := range map[string]func(i int, r *kgo.Record){
		"no-key":        func(_ int, r *kgo.Record) { r.Key = nil },
		"venue-as-key":  func(_ int, r *kgo.Record) { r.Key = []byte("XNAS") },
		"number-as-key": func(i int, r *kgo.Record) { r.Key = fmt.Append(nil, i) },
		"longer-key":    func(_ int, r *kgo.Record) { r.Key = append([]byte("XNAS:"), r.Key...) },
		"junk": func(i int, r *kgo.Record) {
			if i%10 == 4 {
				r.Value = []byte("{")
			}
		},
		"wrong-clock": func(i int, r *kgo.Record) {
			if i%10 == 0 {
				*r = *trade("S0", "S0", second(-1e6), 1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			topic := newTopic(t, kafka, name)
			topic.write(20_000, func(i int) *kgo.Record {
				r := market(i)
				change(i, r)
				return r
			}, kgo.ProducerBatchCompression(kgo.ZstdCompression()))
			topic.expectSeconds(topic.read(second(800), second(1290), 12_000), 800, 1290)
		})
	}
}

func TestLoneJumpIsScreened(t *testing.T) {
	topic := fakeTopic(t)
	topic.write(5, func(i int) *kgo.Record { return trade("S3", "S3", second(100+i), []float64{100, 101, 7, 103, 104}[i]) })
	if p := topic.read(second(0), NoEnd, 0); len(p.Points) != 5 {
		t.Errorf("got %v, want all five", p.Points)
	}
	topic.screen.MaxJump = 5
	if p := topic.read(second(0), NoEnd, 0); len(p.Points) != 4 || p.Points[2].Price != 103 {
		t.Errorf("got %v, want all but the jump", p.Points)
	}
}

func TestEmptyAndAbsentPartitions(t *testing.T) {
	topic := fakeTopic(t)
	if p := topic.read(second(0), second(9), 5); len(p.Points) > 0 || !p.Complete || !p.Open || p.Gone {
		t.Errorf("got %+v", p)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if _, err := topic.Read(ctx, Request{Source: tick.Source{Topic: "ticks", Partition: 7}, MaxBytes: MaxBytes}); err == nil {
		t.Error("read a partition that does not exist")
	}
}
