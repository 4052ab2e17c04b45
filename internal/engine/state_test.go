package engine

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current snapshot version")

func snapshotOf(e *Engine) []byte {
	e.BeginSnapshot()
	for {
		if data, done := e.ContinueSnapshot(); done {
			return data.Bytes()
		}
	}
}

func restore(t testing.TB, p *Program, limits Limits, data []byte) *Engine {
	t.Helper()
	e, err := Restore(p, limits, data)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestASnapshotIsOfItsBeginningWhateverFollows(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 3))
		p, ticks := program(t, matchers.Algorithm(seed%4), randomRules(r, 18)...), randomTicks(r, 600)
		other := program(t, matchers.Index, randomRules(r, 3)...)
		want := run(t, p, ticks)

		e, got := New(p, DefaultLimits), []alert.Alert(nil)
		for from := 0; from < len(ticks); {
			to := min(len(ticks), from+r.IntN(40))
			got = append(got, push(t, e, ticks, from, to)...)
			if r.IntN(3) == 0 {
				e.BeginSnapshot() // and abandon it
			}
			e.BeginSnapshot()
			push(t, e, ticks, to, min(len(ticks), to+r.IntN(5)))
			if r.IntN(3) == 0 {
				e.Reload(other)
			}
			data, _ := e.ContinueSnapshot()
			e, from = restore(t, p, DefaultLimits, data.Bytes()), to
		}
		sameAlerts(t, got, want)
	}
}

func TestASnapshotOfManySymbolsTakesSteps(t *testing.T) {
	p := program(t, matchers.Index, ruleOf("rise", 0, 1, 2, 3))
	var ticks []tick.Tick
	for price := range 3 {
		for i := range 1000 {
			ticks = append(ticks, ticksOf(fmt.Sprint("S", i), float64(price))...)
		}
	}
	e := New(p, DefaultLimits)
	push(t, e, ticks, 0, 2000)
	e.BeginSnapshot()
	for steps := 1; ; steps++ {
		push(t, e, ticks, 3000-100*steps, 3100-100*steps)
		if data, done := e.ContinueSnapshot(); done {
			if alerts := push(t, restore(t, p, DefaultLimits, data.Bytes()), ticks, 2000, 3000); len(alerts) != 1000 || steps < 2 {
				t.Errorf("%d alerts after %d steps", len(alerts), steps)
			}
			return
		}
	}
}

func TestUnchangedRulesIgnoreReloads(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 4))
		steady, ticks := randomRules(r, 8), randomTicks(r, 800)
		want := run(t, program(t, matchers.Index, steady...), ticks)

		e, got := New(program(t, matchers.Index, steady...), DefaultLimits), []alert.Alert(nil)
		for from := 0; from < len(ticks); from += 25 {
			passing := append(randomRules(r, r.IntN(8)), ruleOf("", matchers.AllErrors, make([]float64, 3+r.IntN(20))...))
			for i, rule := range passing {
				rule.Name = fmt.Sprint("rule-", r.IntN(100), "-passing-", i)
			}
			if p := program(t, matchers.Algorithm(r.IntN(4)), slices.Concat(steady, passing)...); r.IntN(2) == 0 {
				e.Reload(p)
			} else {
				e = restore(t, p, DefaultLimits, snapshotOf(e))
			}
			got = append(got, push(t, e, ticks, from, from+25)...)
		}
		sameAlerts(t, slices.DeleteFunc(got, func(a alert.Alert) bool {
			return !slices.ContainsFunc(steady, func(r *rules.Rule) bool { return r.Name == a.Rule })
		}), want)
	}
}

func TestANewRuleUsesHeldPointsAndAChangedOneStartsAfresh(t *testing.T) {
	old := ruleOf("changed", 0, 1, 2, 3)
	old.Cooldown = time.Hour
	changed := *old
	changed.Fingerprint++
	ticks := ticksOf("X", 1, 2, 3, 4)
	e := New(program(t, matchers.Index, old), DefaultLimits)
	push(t, e, ticks, 0, 3)
	e.Reload(program(t, matchers.Index, &changed, ruleOf("new", 0, 1, 2, 3, 4)))
	if alerts := push(t, e, ticks, 3, 4); len(alerts) != 2 {
		t.Errorf("got %+v", alerts)
	}
}

func TestIdleSymbolsExpire(t *testing.T) {
	p, limits := program(t, matchers.Index, ruleOf("rise", 0, 1, 2, 3)), Limits{MaxSymbols: 3, Idle: time.Hour}
	var ticks []tick.Tick
	add := func(symbol string, at time.Duration, price float64, times int) {
		for range times {
			ticks = append(ticks, tick.Tick{Symbol: []byte(symbol), Time: 1 + int64(at), Price: price})
		}
	}
	add("QUIET", 0, 1, 1)
	add("QUIET", 0, 2, 1)
	for range sweepEvery {
		add("BUSY", time.Minute, 1, 1)
		add("SKEWED", 1000*time.Hour, 1, 1)
	}
	add("BUSY", time.Minute, 2, 1)
	early := len(ticks)
	add("BUSY", 2*time.Hour, 3, 2*sweepEvery)

	e := New(p, limits)
	push(t, e, ticks, 0, early)
	_, err := e.Push(&ticksOf("FOURTH", 1)[0], &tick.Position{Source: source, Logged: 1})
	if reject, ok := errors.AsType[*tick.Reject](err); !ok || reject.Cause != tick.TooManySymbols {
		t.Fatalf("a clock that is ahead made room for a fourth symbol: %v", err)
	}
	for _, e := range []*Engine{restore(t, p, limits, snapshotOf(e)), e} {
		var forgotten []string
		e.Observe(Observer{Symbol: func(name string, _ bool) { forgotten = append(forgotten, name) }})
		if alerts := push(t, e, ticks, early, len(ticks)); len(alerts) > 0 {
			t.Errorf("a shape spans an idle gap: %+v", alerts)
		}
		if held := slices.Sorted(e.Symbols()); !slices.Equal(held, []string{"BUSY", "SKEWED"}) || !slices.Equal(forgotten, []string{"QUIET"}) || e.Stats().Expired != 2 {
			t.Errorf("held %v, forgot %v, %+v", held, forgotten, e.Stats())
		}
	}
}

// The fixture of a version is a snapshot of this input after its first half.
func fixtureInput(t testing.TB, version int) (*Program, Limits, []tick.Tick) {
	r, limits := rand.New(rand.NewPCG(1, 5)), DefaultLimits
	if version == 1 {
		return program(t, matchers.Index, randomRules(r, 18)...), limits, randomTicks(r, 600)
	}
	limits.Screen = screen.Options{DropResent: true, MaxJump: 2}
	all, ticks := traderRules(t, r, "r", 18), traderTicks(r, 600)
	if version > 2 {
		all = append(all, candleRules(t, r, "c", 12, "2m", "[1m, 3m], grace: 10s")...)
	}
	for i := range ticks {
		ticks[i].ID = uint64(i / 2)
	}
	return program(t, matchers.Index, all...), limits, ticks
}

func TestEveryVersionOfTheSnapshotOpens(t *testing.T) {
	for version := 1; version <= snapshotVersion; version++ {
		p, limits, ticks := fixtureInput(t, version)
		e, path := New(p, limits), fmt.Sprintf("testdata/snapshot-v%d.bin", version)
		push(t, e, ticks, 0, 300)
		if *writeFixture && version == snapshotVersion {
			if err := os.WriteFile(path, snapshotOf(e), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		restored := restore(t, p, limits, data)
		if got, want := len(slices.Collect(restored.Waiting())), len(slices.Collect(e.Waiting())); got != want || version > 1 && got == 0 {
			t.Errorf("version %d: %d matches wait, want %d and more than 0", version, got, want)
		}
		sameAlerts(t, push(t, restored, ticks, 300, 600), push(t, e, ticks, 300, 600))
		for n := 0; n < len(data); n += 1 + n/100 {
			if _, err := Restore(p, DefaultLimits, data[:n]); err == nil {
				t.Fatalf("the first %d of %d bytes opened", n, len(data))
			}
		}
	}
	if _, err := Restore(program(t, matchers.Index), DefaultLimits, []byte{snapshotVersion + 1}); !errors.Is(err, ErrNewerSnapshot) {
		t.Errorf("a newer version gave %v", err)
	}
}

func FuzzRestore(f *testing.F) {
	p, limits, ticks := fixtureInput(f, snapshotVersion)
	if old, err := os.ReadFile("testdata/snapshot-v1.bin"); err == nil {
		f.Add(old)
	}
	for _, n := range []int{0, 3, 100} {
		e := New(p, limits)
		push(f, e, ticks, 0, n)
		f.Add(snapshotOf(e))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		e, err := Restore(p, limits, data)
		if err != nil {
			return
		}
		again := restore(t, p, limits, snapshotOf(e))
		if got, want := push(t, again, ticks, 100, 130), push(t, e, ticks, 100, 130); len(got) != len(want) {
			t.Errorf("%d alerts after a second snapshot, want %d", len(got), len(want))
		}
	})
}

func FuzzSymbolTable(f *testing.F) {
	f.Add([]byte("AAPL\x00\x00AAPLAAPL/BTC-USD-PERP"))
	f.Fuzz(func(t *testing.T, data []byte) {
		table, want := newTable(nil), map[string]*symbol{}
		for from := range min(len(data), 64) {
			for to := from; to <= min(len(data), from+12); to++ {
				name := data[from:to]
				if got := table.find(name); got != want[string(name)] {
					t.Fatalf("%q found %v", name, got)
				} else if got == nil {
					want[string(name)] = &symbol{name: string(name)}
					table.add(want[string(name)])
				}
			}
		}
	})
}
