package market_test

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/market"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

var opening = time.Date(2025, 3, 3, 14, 30, 0, 0, time.UTC)

func take(c market.Config, n int) (ticks []tick.Tick, plants []market.Plant) {
	c.Start = opening
	m := market.New(c)
	for range n {
		t, plant := m.Next()
		if ticks = append(ticks, t); plant != nil {
			plants = append(plants, *plant)
		}
	}
	return ticks, plants
}

func TestSeedDecidesTheTicks(t *testing.T) {
	first, _ := take(market.Config{Seed: 1}, 2000)
	again, _ := take(market.Config{Seed: 1}, 2000)
	other, _ := take(market.Config{Seed: 2}, 2000)
	if !reflect.DeepEqual(first, again) {
		t.Error("one seed gave two markets")
	}
	if reflect.DeepEqual(first, other) {
		t.Error("two seeds gave one market")
	}
}

func TestTicksLookLikeTrades(t *testing.T) {
	const n, symbols, rate = 100_000, 150, 2000
	ticks, _ := take(market.Config{Symbols: symbols, Rate: rate}, n)
	last, now, repeats := map[string]float64{}, opening.UnixNano(), 0
	for _, trade := range ticks {
		_, decimals, _ := strings.Cut(strconv.FormatFloat(trade.Price, 'f', -1, 64), ".")
		name := string(trade.Symbol)
		if !strings.HasPrefix(name, "SIM-") || trade.Time < now || trade.Price <= 0 || len(decimals) > 4 || trade.Size <= 0 {
			t.Fatalf("%s after the time %d", trade.AppendJSON(nil), now)
		}
		if last[name] == trade.Price {
			repeats++
		}
		last[name], now = trade.Price, trade.Time
	}
	if len(last) != symbols {
		t.Errorf("%d symbols traded, want %d", len(last), symbols)
	}
	if repeats < n*4/10 || repeats > n*5/10 {
		t.Errorf("%d of %d trades repeat the price, want about 45%%", repeats, n)
	}
	if got := n / time.Unix(0, now).Sub(opening).Seconds(); math.Abs(got/rate-1) > 0.02 {
		t.Errorf("%.0f ticks a second, want %d", got, rate)
	}
}

// One symbol takes every planted shape, and with them their drift.
func TestPricesStayNearHome(t *testing.T) {
	ticks, _ := take(market.Config{Symbols: 1}, 500_000)
	for i, trade := range ticks {
		if ratio := trade.Price / ticks[0].Price; ratio < 0.8 || ratio > 1.2 {
			t.Fatalf("tick %d is at %v, from %v", i, trade.Price, ticks[0].Price)
		}
	}
}

func TestPlantsAreFoundAsPlanted(t *testing.T) {
	all, err := rules.Parse("rules.yaml", market.Rules)
	if err != nil {
		t.Fatal(err)
	}
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []market.Config{{Seed: 1}, {Seed: 2, Symbols: 1}, {Seed: 3, Symbols: 200, PlantEvery: 150}} {
		ticks, plants := take(c, 150_000)
		alerts := watch(t, program, ticks)
		var kinds matchers.Kinds
		planted, missed, scales := map[string]int{}, map[string]int{}, map[string]bool{}
		var lengths []int64
		for _, p := range plants {
			kinds = kinds.With(p.Kind)
			planted[p.Rule]++
			i := slices.IndexFunc(alerts[p.Symbol], func(a alert.Alert) bool {
				return a.Rule == p.Rule && (p.Noisy || a.Kind == p.Kind) && p.Start <= a.Time && a.Time <= p.End
			})
			switch {
			case i < 0 && !p.Noisy:
				t.Errorf("seed %d: no alert for %+v", c.Seed, p)
			case i < 0:
				missed[p.Rule]++
			case p.Noisy:
				scales[alerts[p.Symbol][i].Scale], lengths = true, append(lengths, p.End-p.Start)
			}
		}
		for rule, n := range missed {
			if n > planted[rule]/6 {
				t.Errorf("seed %d: %s misses %d of %d", c.Seed, rule, n, planted[rule])
			}
		}
		if len(scales) < 4 || slices.Max(lengths) < 4*slices.Min(lengths) {
			t.Errorf("seed %d: found at the scales %v, and from %v to %v ns long", c.Seed, scales, slices.Min(lengths), slices.Max(lengths))
		}
		if kinds != matchers.AllErrors.With(matchers.Exact) || len(planted) != len(all) {
			t.Errorf("seed %d: planted the kinds %05b and the rules %v, want all", c.Seed, kinds, planted)
		}
		total := 0
		for _, list := range alerts {
			total += len(list)
		}
		if total > 2*len(plants) {
			t.Errorf("seed %d: %d planted shapes drown in %d alerts", c.Seed, len(plants), total)
		}
	}
}

// watch returns the alerts by symbol.
func watch(t *testing.T, program *engine.Program, ticks []tick.Tick) map[string][]alert.Alert {
	e, alerts := engine.New(program, engine.DefaultLimits), map[string][]alert.Alert{}
	at := tick.Position{Source: &tick.Source{File: "market"}}
	for i := range ticks {
		at.Offset++
		raised, err := e.Push(&ticks[i], &at)
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range raised {
			alerts[a.Symbol] = append(alerts[a.Symbol], a)
		}
	}
	return alerts
}
