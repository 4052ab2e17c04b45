package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/matchers"
	"ctwatch/internal/natsd"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

func TestMain(m *testing.M) {
	// The NATS server starts one clock for the whole process.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/nats-io/nats-server/v2/server/ats.Register.func1"))
}

// riseRule fires on the last of three rising prices.
const riseRule = "rules:\n  - {name: rise, pattern: [1, 2, 3]}\n"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(loaded []*rules.Rule) (*engine.Program, error) {
	return engine.Compile(loaded, matchers.Index)
}

func program(t testing.TB, yaml string) *engine.Program {
	loaded, err := rules.Parse("rules.yaml", []byte(yaml))
	check(t, err)
	p, err := compile(loaded)
	check(t, err)
	return p
}

// rig is kfake with the topic "ticks", and a NATS server.
type rig struct {
	*testing.T
	kafka *testbed.Kafka
	nats  *natsd.Server
	store natsd.Config
	conn  *sink.Conn
}

func newRig(t *testing.T, partitions int) *rig {
	t.Parallel()
	addresses, err := testbed.FreeAddresses(1)
	check(t, err)
	r := &rig{T: t, kafka: testbed.Fake(t, testbed.Options{Durable: true}), store: natsd.Config{Dir: t.TempDir(), Listen: addresses[0]}}
	check(t, r.kafka.CreateTopic(t.Context(), "ticks", partitions))
	r.startNATS()
	t.Cleanup(func() { r.nats.Close() })
	r.conn = r.connect()
	return r
}

func (r *rig) startNATS() {
	r.until(func() (err error) {
		r.nats, err = natsd.Start(r.Context(), r.store)
		return err
	})
}

func (r *rig) connect() *sink.Conn {
	conn, err := sink.Connect(sink.Config{URL: r.store.Listen, Wait: true})
	check(r, err)
	r.Cleanup(conn.Close)
	return conn
}

func (r *rig) until(holds func() error) {
	r.Helper()
	check(r, testbed.Until(r.Context(), holds))
}

func (r *rig) write(records ...*kgo.Record) {
	r.Helper()
	client, err := r.kafka.Client(kgo.DefaultProduceTopic("ticks"), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	check(r, err)
	defer client.Close()
	check(r, client.ProduceSync(r.Context(), records...).FirstErr())
}

// ticksWritten dates the ticks. They are in order, since a late one breaks no match
// out, and each time is new, so that NATS's own check for duplicates has not seen its id.
var ticksWritten atomic.Int64

// ticks writes a symbol's prices to a partition.
func (r *rig) ticks(partition int32, symbol string, prices ...int) {
	r.Helper()
	var records []*kgo.Record
	for _, price := range prices {
		value := fmt.Appendf(nil, `{"price":%d,"time":%d}`, price, 1_600_000_000+ticksWritten.Add(1))
		records = append(records, &kgo.Record{Partition: partition, Key: []byte(symbol), Value: value})
	}
	r.write(records...)
}

// expect waits for as many alerts as it is given, as "rule symbol offset" and
// in any order, and wants the stream to hold those alone.
func (r *rig) expect(want ...string) {
	r.Helper()
	var got []string
	r.until(func() error {
		for sequence := uint64(len(got) + 1); ; sequence++ {
			m, err := r.conn.Next(r.Context(), sink.LiveNames.Stream, ">", sequence)
			if err != nil {
				return err
			} else if m == nil {
				break
			}
			a, err := alert.Parse(m.Data)
			check(r, err)
			got = append(got, fmt.Sprint(a.Rule, " ", a.Symbol, " ", a.Position.Offset))
		}
		if len(got) < len(want) {
			return fmt.Errorf("alerts %q, want %q", got, want)
		}
		return nil
	})
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		r.Fatalf("alerts %q, want %q", got, want)
	}
}

// instance is a running Service.
type instance struct {
	*Service
	rig    *rig
	cancel context.CancelFunc
	wait   func() error

	logMu  sync.Mutex
	logged strings.Builder
}

// start runs an instance that checkpoints only when it starts and stops,
// unless a change says otherwise.
func (r *rig) start(changes ...func(*Config)) *instance {
	i := &instance{rig: r}
	log := zerolog.New(i)
	client, err := stream.Dial(r.Context(), stream.Config{Brokers: r.kafka.Brokers})
	check(r, err)
	r.Cleanup(client.Close)
	format, err := feed.Compile(feed.Options{})
	check(r, err)
	config := Config{
		Kafka: client, Group: stream.GroupConfig{ID: "desk", Topics: []string{"ticks"}, SessionTimeout: time.Minute}, Earliest: true,
		Intake: intake.Options{Format: format, Log: log, MaxFuture: time.Hour}, Program: program(r, riseRule), Limits: engine.DefaultLimits,
		NATS: r.connect(), Names: sink.LiveNames, CheckpointInterval: time.Hour, Log: log,
	}
	for _, change := range changes {
		change(&config)
	}
	i.Service = New(config)
	ctx, cancel := context.WithCancel(r.Context())
	done := make(chan error, 1)
	go func() { done <- i.Run(ctx) }()
	i.cancel, i.wait = cancel, sync.OnceValue(func() error { return <-done })
	r.Cleanup(func() {
		if err := i.wait(); r.Failed() {
			r.Logf("Run returned %v after:\n%s", err, i.logged.String())
		}
	})
	return i
}

func often(c *Config)  { c.CheckpointInterval = 10 * time.Millisecond }
func latest(c *Config) { c.Earliest = false }

func (i *instance) Write(p []byte) (int, error) {
	i.logMu.Lock()
	defer i.logMu.Unlock()
	return i.logged.Write(p)
}

func (i *instance) ready() *instance {
	i.rig.Helper()
	i.rig.until(i.Ready)
	return i
}

func (i *instance) notReady(because string) {
	i.rig.Helper()
	i.rig.until(func() error {
		if err := i.Ready(); err == nil || !strings.Contains(err.Error(), because) {
			return fmt.Errorf("Ready says %v, want %q", err, because) //nolint:errorlint // err may be nil
		}
		return nil
	})
}

func (i *instance) stop() {
	i.rig.Helper()
	i.cancel()
	check(i.rig, i.wait())
}

// crash stops the instance with no way to save anything.
func (i *instance) crash() {
	i.config.NATS.Close()
	i.stop()
}

func (i *instance) fails(want error) {
	i.rig.Helper()
	if err := i.wait(); !errors.Is(err, want) {
		i.rig.Fatalf("Run returned %v, want %v", err, want)
	}
}

func (i *instance) logs(want string) {
	i.rig.Helper()
	i.rig.until(func() error {
		i.logMu.Lock()
		defer i.logMu.Unlock()
		if !strings.Contains(i.logged.String(), want) {
			return fmt.Errorf("no %q in the log", want)
		}
		return nil
	})
}

// shows waits for lines of /metrics, given without their prefix.
func (i *instance) shows(lines ...string) {
	i.rig.Helper()
	i.rig.until(func() error {
		families, err := i.Metrics().Gather()
		var page strings.Builder
		for _, family := range families {
			if strings.HasPrefix(family.GetName(), "ctwatch_") {
				_, _ = expfmt.MetricFamilyToText(&page, family)
			}
		}
		for _, line := range lines {
			if !strings.Contains(page.String(), "\nctwatch_"+line+"\n") {
				return fmt.Errorf("no %s in\n%s", line, &page)
			}
		}
		return err
	})
}

func (i *instance) hasRead(ticks int) *instance {
	i.rig.Helper()
	i.shows(fmt.Sprint(`ticks_total{topic="ticks"} `, ticks))
	return i
}

func incidents(cause string, n int) string {
	return fmt.Sprintf("incidents_total{cause=%q} %d", cause, n)
}
