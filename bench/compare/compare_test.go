package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/bench/results"
)

func TestMain(m *testing.M) {
	log.SetOutput(io.Discard)
	os.Exit(m.Run())
}

func trialNames(p *plan) (names []string) {
	for _, t := range p.trials {
		names = append(names, t.name)
	}
	return names
}

func TestTheDefaultPlanHasEverything(t *testing.T) {
	p, err := choose("")
	if err != nil {
		t.Fatal(err)
	}
	if !p.agreement || len(p.trials) != len(trials) || len(p.comparisons) != len(rows) {
		t.Errorf("it has %d of %d comparisons, and the trials %v", len(p.comparisons), len(rows), trialNames(p))
	}
	sections, members := sections()
	for _, section := range sections {
		if slices.Contains(trialNames(p), section) {
			t.Errorf("%s names both a section and a trial", section)
		}
		for _, name := range members[section] {
			if !slices.Contains(trialNames(p), name) {
				t.Errorf("the section %s compares %s, which is no trial", section, name)
			}
		}
	}
}

func TestChoose(t *testing.T) {
	p, err := choose("limit,ctwatch-1")
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"ctwatch-1", "ctwatch-1000", "fetch-only"}; !slices.Equal(trialNames(p), want) || len(p.comparisons) != 2 || p.agreement {
		t.Errorf("got %v with %d comparisons, want %v with 2", trialNames(p), len(p.comparisons), want)
	}
	if _, err := choose("limit,latncy"); err == nil || !strings.Contains(err.Error(), "latncy") {
		t.Errorf("an unknown name gives %v", err)
	}
}

func TestRepeatInterleavesAndOutlivesFailures(t *testing.T) {
	var order string
	named := func(name string, err error) trial {
		return trial{name: name, run: func(context.Context, *attempt) (results.Sample, error) {
			order += name
			return nil, err
		}}
	}
	h := &harness{options: options{reps: 3}, dir: t.TempDir()}
	got := repeat(t.Context(), h, []trial{named("a", errors.New("broken")), named("b", fmt.Errorf("filling: %w", skipped("no data"))), named("c", nil)})
	if order != "abc"+"ca"+"ac" || len(got[0].Errors) != 3 || got[1].Skipped != "no data" || got[1].Errors != nil || len(got[2].Samples) != 3 {
		t.Errorf("ran %s and recorded %+v %+v %+v", order, got[0], got[1], got[2])
	}
}

// drain feeds a meter a contender that takes five seconds to start, then
// reads a million ticks a second: for three seconds at 2 µs each, then at 0.5 µs.
func drain(s *meter) (results.Sample, error) {
	r := reading{at: time.Unix(0, 0), cpu: 10 * time.Second, resident: 1 << 30}
	for second := 1; !s.add(r); second++ {
		r.at = r.at.Add(time.Second)
		switch {
		case second > 8:
			r.ticks, r.cpu, r.resident = r.ticks+1e6, r.cpu+time.Second/2, 64<<20
		case second > 5:
			r.ticks, r.cpu = r.ticks+1e6, r.cpu+2*time.Second
		}
	}
	return s.sample()
}

func TestAMeterLeavesOutStartAndWarmUp(t *testing.T) {
	for name, c := range map[string]struct {
		meter   *meter
		seconds float64
	}{
		"by time":            {newMeter(topic{ticks: 1e9}, 2*time.Second, 0.5, 4*time.Second), 4},
		"a short backlog":    {newMeter(topic{ticks: 6e6}, time.Hour, 0.5, time.Hour), 2},
		"windows still fill": {newMeter(topic{ticks: 10e6, filling: 6e6}, 0, 0.1, time.Hour), 3},
		"the input runs out": {newMeter(topic{ticks: 10e6}, 2*time.Second, 0.5, time.Hour), 6},
	} {
		got, err := drain(c.meter)
		want := results.Sample{
			results.CPUPerTick: 500, results.TicksPerCPUSecond: 2e6, results.TicksPerSecond: 1e6,
			results.Resident: 64, results.Seconds: c.seconds,
		}
		if err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
		}
	}
	if _, err := drain(newMeter(topic{ticks: 2e6}, time.Second, 0.5, time.Hour)); err == nil || !strings.Contains(err.Error(), "--scale") {
		t.Errorf("too small an input gives %v", err)
	}
}

func TestAMeterWaitsForTheCompiler(t *testing.T) {
	// The compiler's percentage of each second. Its pause is too short to measure in.
	shares := []time.Duration{50, 50, 50, 0, 50, 50, 5, 5, 5}
	s, r := newMeter(topic{ticks: 1e9}, time.Second, 0.5, 2*time.Second), reading{at: time.Unix(0, 0)}
	for _, share := range shares {
		compiling := share * time.Second / 100
		r.at, r.ticks, r.cpu, r.compiling = r.at.Add(time.Second), r.ticks+1000, r.cpu+time.Second-compiling, r.compiling+compiling
		if s.add(r) {
			break
		}
	}
	got, err := s.sample()
	if err != nil || s.first.at.Unix() != 6 || s.last.at.Unix() != 8 || got[results.CompilerPercent] != 5 {
		t.Errorf("measured from second %d to %d: %v, %v", s.first.at.Unix(), s.last.at.Unix(), got, err)
	}
}

func TestDelaysCountFromWhenATickWasDue(t *testing.T) {
	due := time.Unix(100, 0).UTC()
	message := func(due time.Time, delay time.Duration) arrival {
		return arrival{due.Add(delay), fmt.Appendf(nil, `{"time":%q,"points":[{"time":"1970-01-01T00:00:00Z"}]}`, due.Format(time.RFC3339))}
	}
	arrivals := []arrival{message(due.Add(-time.Second), time.Hour)} // in the warm-up
	for i := 1000; i > 0; i-- {
		arrivals = append(arrivals, message(due, time.Duration(i)*time.Second))
	}
	got, err := delays(arrivals, due)
	want := results.Sample{results.P50: 500e3, results.P99: 990e3, results.P999: 999e3, results.Slowest: 1000e3, results.Samples: 1000}
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestThePacedFeedMarksTheTicksThatAlert(t *testing.T) {
	feed, err := newPacedFeed(time.Second)
	if err != nil {
		t.Fatal(err)
	}
	marked := 0
	for _, record := range recordsOf(feed.ticks, time.Now()) {
		if strings.HasSuffix(string(record.Value), alertingMark) {
			marked++
		}
	}
	if len(feed.ticks) != 100_000 || marked != feed.alertingTicks || marked < 200 || feed.alerts < marked {
		t.Errorf("of %d ticks %d are marked, and %d raise %d alerts", len(feed.ticks), marked, feed.alertingTicks, feed.alerts)
	}
}

func TestSameAlerts(t *testing.T) {
	for _, c := range []struct{ ours, theirs, want string }{
		{"a b c", "c a b", ""},
		{"a b c", "a c", `only ctwatch has "b"`},
		{"a b", "a", `only ctwatch has "b"`},
		{"a c", "a b c", `only the peer has "b"`},
		{"a b", "a b b", `only the peer has "b"`},
	} {
		err := sameAlerts(strings.Fields(c.ours), strings.Fields(c.theirs))
		if (err == nil) != (c.want == "") || err != nil && !strings.HasSuffix(err.Error(), c.want) {
			t.Errorf("%q against %q: got %v, want %q", c.ours, c.theirs, err, c.want)
		}
	}
}

func TestAFlinkJobGetsOnlyTheRulesThatItKnows(t *testing.T) {
	if got, err := ruleSet(exactRule).forFlink("cep"); err != nil || string(got) != "v 0 13 11 9 7 5 3 1 2 4 6 8 10 12\n" {
		t.Errorf("got %q, %v", got, err)
	}
	const want = "0.1% 0.15% 0.2% 0.3% 0.5% 0.7% 1% 1.5% 2% 3%\nr00000 0.99 0 "
	if got, err := deskRules(1).forFlink("desk"); err != nil || !strings.HasPrefix(string(got), want) {
		t.Errorf("got %q, %v", got, err)
	}
	for _, c := range []struct {
		job   string
		rules ruleSet
	}{{"scan", conditionRules}, {"scan", deskRules(1)}, {"desk", exactRule}, {"desk", shapeRules}} {
		if got, err := c.rules.forFlink(c.job); err == nil || !strings.Contains(err.Error(), "Flink") {
			t.Errorf("the %s job is given %.50q, %v", c.job, got, err)
		}
	}
}

func TestParseBenchmark(t *testing.T) {
	got, err := parseBenchmark("B", []byte("goos: linux\nB/rules=1000-2 \t 1\t 61.5 index-ns/tick\t 30000 scan-ns/tick\t 9 snapshot-B/symbol\nPASS\n"))
	if want := (results.Sample{results.IndexPerTick: 61.5, results.ScanPerTick: 30000}); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if _, err := parseBenchmark("B", []byte("PASS\n")); err == nil {
		t.Error("a benchmark that did not run gives no error")
	}
}

func TestOnceStopsAfterItsFirstSuccess(t *testing.T) {
	calls := 0
	run := once(func(context.Context, *attempt) (results.Sample, error) {
		calls++
		if calls == 1 {
			return nil, errors.New("broken")
		}
		return results.Sample{results.BytesPerSymbol: 1}, nil
	})
	got := repeat(t.Context(), &harness{options: options{reps: 3}, dir: t.TempDir()}, []trial{{name: "a", run: run}})[0]
	if calls != 2 || len(got.Errors) != 1 || len(got.Samples[1]) != 1 || len(got.Samples[2]) != 0 {
		t.Errorf("%d calls gave %+v", calls, got)
	}
}
