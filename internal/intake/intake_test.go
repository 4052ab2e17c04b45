package intake_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/tick"
)

const logged = 1709303400 * int64(time.Second)

type rig struct {
	*intake.Intake
	partition *intake.Partition
	log       bytes.Buffer
	offset    int64
}

func newRig(t *testing.T, f feed.Options, o intake.Options) *rig {
	t.Helper()
	r := &rig{}
	var err error
	o.Format, err = feed.Compile(f)
	if err != nil {
		t.Fatal(err)
	}
	o.Log = zerolog.New(&r.log)
	r.Intake = intake.New(o)
	r.partition = r.Partition(&tick.Source{Topic: "ticks", Partition: 2})
	return r
}

func (r *rig) take(ctx context.Context, value string) (int, error) {
	r.offset++
	ticks, err := r.partition.Ticks(ctx, &intake.Record{Key: []byte("A"), Value: []byte(value), Offset: r.offset, Logged: logged})
	return len(ticks), err
}

func (r *rig) want(t *testing.T, value string, ticks int) {
	t.Helper()
	if got, err := r.take(t.Context(), value); got != ticks || err != nil {
		t.Fatalf("%.80s: %d ticks, %v; want %d", value, got, err, ticks)
	}
}

func (r *rig) wantLogged(t *testing.T, part string, times int) {
	t.Helper()
	if got := strings.Count(r.log.String(), part); got != times {
		t.Errorf("%q is logged %d times, want %d:\n%s", part, got, times, &r.log)
	}
}

func TestASymbolWithoutAPriceIsNamed(t *testing.T) {
	r := newRig(t, feed.Options{Feed: "polygon"}, intake.Options{})
	for range 300 {
		r.want(t, `[{"ev":"T","sym":"AVERAGE","p":1,"s":1,"c":[2]},{"ev":"T","sym":"ODD","p":1,"s":1,"c":[37]}]`, 2)
	}
	r.wantLogged(t, "without a price", 1)
	r.wantLogged(t, "AVERAGE", 1)
}

func TestBadRecordsAreSkippedCountedAndReported(t *testing.T) {
	var reported []string
	r := newRig(t, feed.Options{}, intake.Options{MaxFuture: time.Hour, OnReject: func(_ context.Context, r intake.Rejection) error {
		reported = append(reported, fmt.Sprint(r.Source, " ", r.Record.Offset, " ", r.Reject.Cause))
		return nil
	}})
	r.want(t, `{"price":1}`, 1)
	r.want(t, `{"price":`, 0)
	r.want(t, ``, 0)
	r.want(t, `{"price":1,"time":"2024-03-01T15:30:00Z"}`, 1)
	r.want(t, `{"price":1,"time":"2024-03-01T15:30:01Z"}`, 0)
	r.want(t, `[{"price":1,"time":"2124-03-01T00:00:00Z"},{"price":2,"time":"1924-03-01T00:00:00Z"}]`, 1)
	r.want(t, `[{"price":1},{"price":"x"}]`, 1)
	r.want(t, strings.Repeat(" ", feed.MaxRecord+1), 0)

	want := "ticks/2 2 malformed, ticks/2 5 future_time, ticks/2 6 future_time, ticks/2 7 bad_price, ticks/2 8 too_large"
	if got := strings.Join(reported, ", "); got != want {
		t.Errorf("reported %s\nwant %s", got, want)
	}
	if c := r.Counts(); c.Ignored != 1 || c.Rejected[tick.FutureTime] != 2 || c.Rejected[tick.Malformed] != 1 || len(c.Rejected) != len(tick.Causes) {
		t.Errorf("counts: %+v", c)
	}
	r.wantLogged(t, `"topic":"ticks","partition":2,"offset":2,"cause":"malformed"`, 1)
	r.wantLogged(t, "1 of the record's 2", 2)
}

func TestTheFutureIsUnboundedWithoutALimitOrATimestamp(t *testing.T) {
	const value = `{"symbol":"A","price":1,"time":"2124-03-01T00:00:00Z"}`
	newRig(t, feed.Options{}, intake.Options{}).want(t, value, 1)
	r := newRig(t, feed.Options{}, intake.Options{MaxFuture: time.Hour})
	if ticks, err := r.partition.Ticks(t.Context(), &intake.Record{Value: []byte(value), Logged: -1e6}); len(ticks) != 1 {
		t.Errorf("no tick: %v", err)
	}
}

func TestAFailingHookStopsThePartition(t *testing.T) {
	full := errors.New("full")
	r := newRig(t, feed.Options{}, intake.Options{OnReject: func(context.Context, intake.Rejection) error { return full }})
	if _, err := r.take(t.Context(), "x"); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}

func TestTheLogIsLimitedForEachCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed.Options{}, intake.Options{})
		r.want(t, `{"price":1}`, 1)
		for range 1000 {
			r.want(t, "x", 0)
		}
		r.want(t, "{}", 0)
		r.wantLogged(t, "malformed", 5)
		r.wantLogged(t, "no_price", 1)
		time.Sleep(11 * time.Second)
		r.want(t, "x", 0)
		r.wantLogged(t, `"not_logged":995`, 1)
	})
}

func TestAWrongFeedIsDiagnosedOnce(t *testing.T) {
	r := newRig(t, feed.Options{Feed: "okx"}, intake.Options{})
	for partition := range 3 {
		r.partition = r.Partition(&tick.Source{Topic: "ticks", Partition: partition})
		r.want(t, `{"e":"trade","s":"BTCUSDT","p":"1","q":"1","T":1709303400000}`, 0)
	}
	r.wantLogged(t, "nothing decodes", 1)
	r.wantLogged(t, "keys seen: e, s, p, q, T; try --feed binance", 1)
	if !strings.Contains(r.Diagnosis(), "binance") {
		t.Errorf("diagnosis: %q", r.Diagnosis())
	}
	r.want(t, `{"arg":{"channel":"trades"},"data":[{"px":"1"}]}`, 1)
	if r.Diagnosis() != "" {
		t.Errorf("diagnosis after a tick: %q", r.Diagnosis())
	}
}

func TestALookalikeKeyIsWarnedOfOnce(t *testing.T) {
	r := newRig(t, feed.Options{}, intake.Options{})
	for range 3 {
		r.want(t, `{"price":1,"ts":5}`, 1)
	}
	r.wantLogged(t, "so the time is the record's timestamp", 1)
}

// flakyRegistry passes JSON through while it is up.
type flakyRegistry struct {
	feed.Schemas
	up atomic.Bool
}

var errAway = errors.New("registry away")

func (f *flakyRegistry) AppendValue(_ context.Context, dst []byte, value feed.Encoded) ([]byte, error) {
	if !f.up.Load() {
		return dst, errAway
	}
	return append(dst, value.Bytes...), nil
}

func TestARegistryOutagePausesAndRejectsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		registry := &flakyRegistry{}
		r := newRig(t, feed.Options{Schemas: registry}, intake.Options{})
		time.AfterFunc(time.Hour, func() {
			if err := r.Paused(); !errors.Is(err, errAway) {
				t.Errorf("paused: %v", err)
			}
			registry.up.Store(true)
		})
		r.want(t, `{"price":1}`, 1)
		if r.Paused() != nil {
			t.Error("still paused")
		}
		r.wantLogged(t, "rejected", 0)
		r.wantLogged(t, "partition resumed", 1)
	})
}

func TestWaitingForTheRegistryEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed.Options{Schemas: &flakyRegistry{}}, intake.Options{Patience: time.Minute})
		if _, err := r.take(t.Context(), `{"price":1}`); !errors.Is(err, errAway) {
			t.Errorf("out of patience: %v", err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := r.take(ctx, `{"price":1}`); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("cancelled: %v", err)
		}
		r.wantLogged(t, "rejected", 0)
	})
}

func TestAGoodRecordDoesNotAllocate(t *testing.T) {
	r := newRig(t, feed.Options{}, intake.Options{MaxFuture: time.Hour})
	record := intake.Record{Key: []byte("A"), Value: []byte(`{"price":1}`), Logged: logged}
	if allocs := testing.AllocsPerRun(100, func() { _, _ = r.partition.Ticks(t.Context(), &record) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
