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

// The limits are wide, since the built-in shapes are tuned on real prices and not on these.
func TestPlantsAreFound(t *testing.T) {
	all, err := rules.Parse("rules.yaml", market.Rules)
	if err != nil {
		t.Fatal(err)
	}
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	ticks, plants := take(market.Config{Seed: 1}, 400_000)
	alerts := watch(t, program, ticks)
	planted, found := map[string]int{}, map[string]int{}
	for _, p := range plants {
		planted[p.Rule]++
		if slices.ContainsFunc(alerts[p.Symbol], func(a alert.Alert) bool {
			return a.Rule == p.Rule && a.Swings != nil && p.Start <= a.Points[0].Time && a.Time <= p.End+int64(5*time.Second)
		}) {
			found[p.Rule]++
		}
	}
	hits, raised := 0, 0
	for _, n := range found {
		hits += n
	}
	for _, list := range alerts {
		raised += len(list)
	}
	t.Logf("planted %v, found %v, in %d alerts", planted, found, raised)
	if len(planted) != len(all) || len(found) < len(all)-2 || hits < len(plants)/3 || raised > 8*len(plants) {
		t.Errorf("%d of %d planted shapes are found, by %d of %d rules, in %d alerts", hits, len(plants), len(found), len(all), raised)
	}
}

// Real prices range over about 1.8 * sqrt(n) typical moves in n ticks.
func TestPlantsAreNoSteeperThanRealShapes(t *testing.T) {
	ticks, plants := take(market.Config{Symbols: 1}, 60_000)
	total := 0.0
	for _, p := range plants {
		low, high, squares := math.Inf(1), math.Inf(-1), 0.0
		for i, trade := range ticks[1:] {
			if p.Start <= trade.Time && trade.Time <= p.End {
				move := trade.Price - ticks[i].Price
				low, high, squares = min(low, trade.Price), max(high, trade.Price), squares+move*move
			}
		}
		total += (high - low) / math.Sqrt(squares)
	}
	if mean := total / float64(len(plants)); !(mean > 1.5 && mean < 1.9) {
		t.Errorf("%d planted shapes are on average %.2f * sqrt(ticks) high", len(plants), mean)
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
