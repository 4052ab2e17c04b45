package replay

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"ctwatch/bench/workload"
	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/feed/files"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// script gives its batches and then its end; with none it waits for ctx.
type script struct {
	batches []*tick.Batch
	end     error
}

func (s *script) Close() error { return nil }

func (s *script) Next(ctx context.Context) (batch *tick.Batch, err error) {
	switch {
	case len(s.batches) > 0:
		batch, s.batches = s.batches[0], s.batches[1:]
		return batch, nil
	case s.end == nil:
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return nil, s.end
}

// batch makes a symbol's ticks. Each is at the second that its price names.
func batch(source tick.Source, symbol string, prices ...float64) *tick.Batch {
	b := &tick.Batch{}
	for i, price := range prices {
		b.Ticks = append(b.Ticks, tick.Tick{Symbol: []byte(symbol), Time: int64(price * 1e9), Price: price})
		b.At = append(b.At, tick.Position{Source: &source, Offset: int64(i)})
	}
	return b
}

func options(t testing.TB, all []*rules.Rule) Options {
	t.Helper()
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	return Options{Program: program, Limits: engine.DefaultLimits, Emit: func(context.Context, []alert.Alert) error { return nil }}
}

func dip(t testing.TB) Options {
	t.Helper()
	all, err := rules.Parse("rules.yaml", []byte("rules: [{name: dip, pattern: [3, 1, 2], symbols: [A]}, {name: none, pattern: [1, 2], symbols: [Z]}]"))
	if err != nil {
		t.Fatal(err)
	}
	return options(t, all)
}

var (
	fileA, fileB = tick.Source{File: "a"}, tick.Source{File: "b"}
	partition0   = tick.Source{Topic: "t"}
	partition1   = tick.Source{Topic: "t", Partition: 1}
)

func TestFilesShareAnEngineAndPartitionsDoNot(t *testing.T) {
	result, err := Run(t.Context(), &script{[]*tick.Batch{batch(fileA, "A", 3, 1), batch(fileB, "A", 2)}, io.EOF}, dip(t))
	if err != nil || result.Totals() != "1 alert from 3 ticks of 1 symbol: dip 1" {
		t.Errorf("files: %s, %v", result.Totals(), err)
	}
	result, err = Run(t.Context(), &script{[]*tick.Batch{batch(partition0, "A", 3, 1), batch(partition1, "A", 2)}, io.EOF}, dip(t))
	if err != nil || result.Alerts() != 0 || !slices.Equal(result.Scattered, []string{"A"}) {
		t.Errorf("partitions: %+v, %v", result, err)
	}
}

func TestARuleIsUnmatchedOnlyIfItIsOnEveryPartition(t *testing.T) {
	result, err := Run(t.Context(), &script{[]*tick.Batch{batch(partition0, "A", 1), batch(partition1, "B", 1)}, io.EOF}, dip(t))
	if want := []string{"rule none selects no symbol; the input has A, B"}; err != nil || !slices.Equal(result.Warnings(), want) {
		t.Errorf("got %q, %v", result.Warnings(), err)
	}
}

func TestARuleIsNamedIfItsHoursHidEveryTick(t *testing.T) {
	for _, sample := range []string{"ticks", "changes", "{bars: 1d}", "{volume: 1000}", "{pivots: 1..5}", "{candles: [1h, 1d]}"} {
		// Only the middle one of B's ticks lies in the hours, which is too little for a bar or a pivot.
		all, err := rules.Parse("rules.yaml", []byte(`
x-rule: &rule {pattern: [3, 1, 2], sample: `+sample+`, hours: "00:01-16:00"}
rules: [{<<: *rule, name: early, symbols: [A]}, {<<: *rule, name: both}, {<<: *rule, name: none, symbols: [Z]}]`))
		if err != nil {
			t.Fatal(err)
		}
		for _, other := range []tick.Source{partition0, partition1} {
			b := batch(other, "B", 1, 61, 60_000)
			b.Ticks[1].Size = 1
			result, err := Run(t.Context(), &script{[]*tick.Batch{batch(partition0, "A", 1, 2), b}, io.EOF}, options(t, all))
			if got := result.Warnings(); err != nil || len(got) != 2 || !strings.HasPrefix(got[1], "hours hid every tick from 1 rule: early;") {
				t.Errorf("%s, with B on %s: got %q, %v", sample, &other, got, err)
			}
		}
	}
}

func TestSymbolsPastTheLimit(t *testing.T) {
	o := dip(t)
	o.Limits.MaxSymbols = 1
	ticks := []*tick.Batch{batch(fileA, "A", 3, 1), batch(fileA, "B", 1, 2), batch(fileA, "A", 2)}
	if result, err := Run(t.Context(), &script{ticks, io.EOF}, o); err != nil || result.Refused != 2 || result.Alerts() != 1 {
		t.Errorf("got %+v, %v", result, err)
	}
	o.Strict = true
	if _, err := Run(t.Context(), &script{ticks, io.EOF}, o); err == nil || !strings.Contains(err.Error(), "symbol") {
		t.Errorf("strict: got %v", err)
	}
}

func TestAlertsBeforeAFailureAreEmitted(t *testing.T) {
	o, emitted := dip(t), 0
	o.Emit = func(_ context.Context, alerts []alert.Alert) error { emitted += len(alerts); return nil }
	if _, err := Run(t.Context(), &script{[]*tick.Batch{batch(fileA, "A", 3, 1, 2)}, io.ErrUnexpectedEOF}, o); !errors.Is(err, io.ErrUnexpectedEOF) || emitted != 1 {
		t.Errorf("%d alerts, %v", emitted, err)
	}
}

// The input stays open, so this also shows that an alert does not wait for more.
func TestAFailureToEmitEndsTheReplay(t *testing.T) {
	o := dip(t)
	o.Emit = func(context.Context, []alert.Alert) error { return io.ErrClosedPipe }
	if _, err := Run(t.Context(), &script{batches: []*tick.Batch{batch(fileA, "A", 3, 1, 2)}}, o); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

// arrivals lists each price with the time it took to come.
func arrivals(t *testing.T, r tick.Reader) string {
	var all []string
	for start := time.Now(); ; {
		b, err := r.Next(t.Context())
		if err != nil {
			return strings.Join(all, " ")
		}
		for _, each := range b.Ticks {
			all = append(all, fmt.Sprintf("%v@%v", each.Price, time.Since(start)))
		}
	}
}

func TestPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := Paced(&script{[]*tick.Batch{batch(fileA, "A", 10, 10, 14, 5, 12), batch(fileA, "A", 30)}, io.EOF}, 2)
		if got, want := arrivals(t, r), "10@0s 10@0s 14@2s 5@2s 12@2s 30@10s"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

// marketFile writes the standard workload's ticks as JSON lines.
func marketFile(t testing.TB, symbols, ticks int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "market.jsonl")
	f, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	w, market := bufio.NewWriter(f), workload.NewMarket(symbols, 1)
	for range ticks {
		next := market.Next()
		_, _ = w.Write(append(next.AppendJSON(w.AvailableBuffer()), '\n')) // Flush reports any error
	}
	if err := errors.Join(w.Flush(), f.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

func replayFile(t testing.TB, path string, o Options, wrap func(tick.Reader) tick.Reader) *Result {
	t.Helper()
	r, err := files.Open(t.Context(), []string{path}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := Run(t.Context(), wrap(r), o)
	if err = errors.Join(err, r.Close()); err != nil {
		t.Fatal(err)
	}
	return result
}

// plainly is a replay as it is defined: tick by tick, with one engine for the
// files or for each partition. It returns the alerts and the ticks refused.
func plainly(batches []*tick.Batch, o Options) (alerts []string, refused uint64) {
	engines := map[tick.Source]*engine.Engine{}
	for _, b := range batches {
		for i := range b.Ticks {
			key := *b.At[i].Source
			key.File = ""
			if engines[key] == nil {
				engines[key] = engine.New(o.Program, o.Limits)
			}
			raised, err := engines[key].Push(&b.Ticks[i], &b.At[i])
			if err != nil {
				if refused++; o.Strict {
					return alerts, refused
				}
			}
			for _, a := range raised {
				alerts = append(alerts, a.ID.String())
			}
		}
	}
	return alerts, refused
}

func TestAnyNumberOfLanesGivesTheAlertsOfOne(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	// Patterns this short raise enough alerts to fill an alertBatch within a batch.
	base := options(t, workload.RulesOf(workload.Patterns(30, 4, 5)))
	rapid.Check(t, func(rt *rapid.T) {
		sources := rapid.SampledFrom([][]*tick.Source{{&fileA, &fileB}, {&partition0, &partition1, {Topic: "u"}}}).Draw(rt, "sources")
		market := workload.NewMarket(7, rapid.Uint64().Draw(rt, "seed"))
		var batches []*tick.Batch
		for _, size := range rapid.SliceOfN(rapid.IntRange(1, 300), 1, 6).Draw(rt, "sizes") {
			b := &tick.Batch{}
			for i := range size {
				b.Ticks, b.At = append(b.Ticks, market.Next()), append(b.At, tick.Position{Source: sources[i%len(sources)]})
			}
			batches = append(batches, b)
		}
		o, got := base, []string(nil)
		o.Limits.MaxSymbols, o.Strict = rapid.SampledFrom([]int{5, 1e6}).Draw(rt, "limit"), rapid.Bool().Draw(rt, "strict")
		o.Emit = func(_ context.Context, alerts []alert.Alert) error {
			for _, a := range alerts {
				got = append(got, a.ID.String())
			}
			return nil
		}
		runtime.GOMAXPROCS(rapid.IntRange(1, 3).Draw(rt, "cores"))
		result, err := Run(t.Context(), &script{batches, io.EOF}, o)
		want, refused := plainly(batches, o)
		if !slices.Equal(got, want) || (err != nil) != (o.Strict && refused > 0) || !o.Strict && result.Refused != refused {
			rt.Fatalf("%d alerts, %d refused, %v; want %d and %d", len(got), result.Refused, err, len(want), refused)
		}
	})
}

func TestTheLimitHoldsWhenItIsReachedLate(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	o, input := dip(t), &script{end: io.EOF}
	o.Limits.MaxSymbols = 110_000
	for start := 0; start < 112_000; start += 4000 {
		b := batch(fileA, "", make([]float64, 4000)...)
		for i := range b.Ticks {
			b.Ticks[i].Symbol = fmt.Append(nil, start+i)
		}
		input.batches = append(input.batches, b)
	}
	if result, err := Run(t.Context(), input, o); err != nil || result.Refused != 2000 || len(result.Symbols) != 110_000 {
		t.Errorf("%d refused, %d held, %v", result.Refused, len(result.Symbols), err)
	}
}

func unwrapped(r tick.Reader) tick.Reader { return r }

// A file that has taken every buffer once allocates no more, however long it is.
func TestALongerFileAllocatesNoMore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	o := options(t, workload.Rules(1))
	allocated := func(ticks int) uint64 {
		path := marketFile(t, 50, ticks)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		replayFile(t, path, o, unwrapped)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if short, long := allocated(10_000), allocated(100_000); long > short+short/10 {
		t.Errorf("%d bytes for the short file, but %d for one ten times as long", short, long)
	}
}

// watched notes the most memory in use, as the batches go by.
type watched struct {
	tick.Reader
	batches int
	peak    uint64
}

func (w *watched) Next(ctx context.Context) (*tick.Batch, error) {
	w.batches++
	if w.batches%64 == 0 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		w.peak = max(w.peak, stats.HeapAlloc)
	}
	return w.Reader.Next(ctx)
}

// BenchmarkTenTimesLonger compares the replay of a file with that of its first
// tenth: the best time of each, and the most live heap.
func BenchmarkTenTimesLonger(b *testing.B) {
	const ticks = 500_000
	o := options(b, workload.Rules(1000))
	paths := [2]string{marketFile(b, workload.Symbols, ticks), marketFile(b, workload.Symbols, 10*ticks)}
	best := [2]float64{math.Inf(1), math.Inf(1)}
	for b.Loop() {
		for i, path := range paths {
			start := time.Now()
			replayFile(b, path, o, unwrapped)
			best[i] = min(best[i], float64(time.Since(start)))
		}
	}
	var memory [2]watched
	for i, path := range paths {
		replayFile(b, path, o, func(r tick.Reader) tick.Reader { memory[i].Reader = r; return &memory[i] })
		memory[i].Reader = nil
	}
	b.ReportMetric(best[1]/best[0], "time-ratio")
	b.ReportMetric(float64(memory[1].peak)/float64(memory[0].peak), "memory-ratio")
	b.ReportMetric(best[1]/(10*ticks), "ns/tick")
}
