package report

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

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
	alerts map[string]bool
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
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	r := &replay{t: t, engine: engine.New(program, engine.DefaultLimits), at: tick.Position{Source: &tick.Source{File: "ticks.csv"}}}
	r.Report, err = New(all)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	r.engine.Observe(engine.Observer{Point: r.Point})
	return r
}

// push returns the names of the rules that raised an alert.
func (r *replay) push(t *tick.Tick) (raised []string) {
	r.at.Offset++
	alerts, err := r.engine.Push(t, &r.at)
	if err == nil {
		err = r.Record(t, alerts)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	for _, a := range alerts {
		raised = append(raised, a.Rule)
	}
	return raised
}

func (r *replay) play(ticks []tick.Tick) []event {
	events := make([]event, len(ticks))
	for i := range ticks {
		e := event{ticks[i], map[series.Sampling]bool{}, map[string]bool{}}
		r.engine.Observe(engine.Observer{Point: func(symbol string, s series.Sampling, p series.Point, known int64) {
			e.points[s] = true
			r.Point(symbol, s, p, known)
		}})
		for _, rule := range r.push(&ticks[i]) {
			e.alerts[rule] = true
		}
		events[i] = e
	}
	return events
}

func (r *replay) measurement(horizons ...time.Duration) *measurement {
	s, err := r.measure(r.t.Context(), Options{Horizons: horizons})
	if err != nil {
		r.t.Fatal(err)
	}
	return s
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
