package report

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

var opening = time.Date(2025, 3, 3, 14, 30, 0, 0, time.UTC).UnixNano()

// An event is a tick with what the engine made of it.
type event struct {
	tick.Tick
	points map[series.Sampling]bool
	alerts map[string]alert.Alert // by rule
}

func parseRules(t testing.TB, yaml string) []*rules.Rule {
	t.Helper()
	all, err := rules.Parse("rules.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// A replay feeds a report as the command does.
type replay struct {
	*Report
	t      testing.TB
	engine *engine.Engine
	at     tick.Position
}

func newReplay(t testing.TB, all []*rules.Rule) *replay {
	t.Helper()
	return newLimitedReplay(t, all, engine.DefaultLimits)
}

func newLimitedReplay(t testing.TB, all []*rules.Rule, limits engine.Limits) *replay {
	t.Helper()
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	r := &replay{t: t, engine: engine.New(program, limits), at: tick.Position{Source: &tick.Source{File: "ticks.csv"}}}
	r.Report, err = New(all, limits.Screen)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	r.engine.Observe(engine.Observer{Point: r.Point, Candle: r.Candle})
	return r
}

func (r *replay) push(t *tick.Tick) []alert.Alert {
	r.at.Offset++
	alerts, err := r.engine.Push(t, &r.at)
	if err == nil {
		err = r.Record(t, alerts)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return alerts
}

func (r *replay) play(ticks []tick.Tick) []event {
	events := make([]event, len(ticks))
	for i := range ticks {
		e := event{ticks[i], map[series.Sampling]bool{}, map[string]alert.Alert{}}
		r.engine.Observe(engine.Observer{Candle: r.Candle, Point: func(symbol string, s series.Sampling, p series.Point, known int64) {
			e.points[s] = true
			r.Point(symbol, s, p, known)
		}})
		for _, a := range r.push(&ticks[i]) {
			e.alerts[a.Rule] = a
		}
		events[i] = e
	}
	return events
}

func (r *replay) measurement(list string) *measurement {
	s, err := r.measure(r.t.Context(), horizons(r.t, list))
	if err != nil {
		r.t.Fatal(err)
	}
	return s
}

func horizons(t testing.TB, list string) (o Options) {
	if err := o.Horizons.Set(list); err != nil {
		t.Fatal(err)
	}
	return o
}

func (r *replay) page(o Options) string {
	var page strings.Builder
	if err := r.Write(r.t.Context(), &page, o); err != nil {
		r.t.Fatal(err)
	}
	return page.String()
}

// every gives one symbol's ticks, a step apart.
func every(step time.Duration, symbol string, prices ...float64) []tick.Tick {
	ticks := make([]tick.Tick, len(prices))
	for i, price := range prices {
		ticks[i] = tick.Tick{Symbol: []byte(symbol), Time: opening + int64(i)*int64(step), Price: price}
	}
	return ticks
}

func walk(seed uint64, n int) []float64 {
	random, prices, price := rand.New(rand.NewPCG(seed, 0)), make([]float64, n), 10_000.0
	for i := range prices {
		price += random.NormFloat64()
		prices[i] = price
	}
	return prices
}
