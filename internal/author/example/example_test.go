package example

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"ctwatch/internal/author/ruletest"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func TestTheRuleFindsItsExampleAndPassesItsTest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		recorder := rapid.SampledFrom([]*Recorder{
			Fitting(12), Using(series.Sampling{Method: series.Ticks}), Using(series.Sampling{Method: series.Volume, Amount: 5}),
			Using(series.Sampling{Method: series.Pivots, Amount: 0.3}),
		}).Draw(t, "recorder")
		var ticks []tick.Tick
		cents := rapid.IntRange(-50, 5000).Draw(t, "start")
		for i, step := range rapid.SliceOfN(rapid.IntRange(-3, 3), 30, 200).Draw(t, "steps") {
			cents += 10 * step
			ticks = append(ticks, tick.Tick{Symbol: []byte("S"), Time: int64(i) * int64(7*time.Second), Price: float64(cents) / 100, Size: 2})
			recorder.Add(&ticks[i])
		}
		trace, err := recorder.Trace()
		if err != nil {
			t.Skip(err)
		}
		source := trace.RuleFile(`a: "b" #c`, "S\nrules:")
		written := writtenTest(t, source)
		original := written
		original.Ticks = ticks
		wantPass(t, written, source)
		wantPass(t, original, source)
	})
}

func writtenTest(t rapid.TB, source []byte) ruletest.Case {
	all, err := rules.Parse("example", source)
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	cases, err := ruletest.Read([]rulefile.File{{Text: source}}, all)
	if err != nil {
		t.Fatal(err)
	}
	return cases[0]
}

func wantPass(t rapid.TB, c ruletest.Case, source []byte) {
	if difference, err := c.Run(matchers.Index); difference != nil || err != nil {
		t.Fatalf("%v %s\n%s", err, strings.Join(difference, "\n"), source)
	}
}

func TestTooFewAndTooManyPoints(t *testing.T) {
	for count, want := range map[int]string{1: "fewer than 2 points", matchers.MaxPoints + 1: "more than 512 points"} {
		r := Using(series.Sampling{Method: series.Ticks})
		for range count {
			r.Add(&tick.Tick{})
		}
		if _, err := r.Trace(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d ticks: got %v", count, err)
		}
	}
}
