package web

import (
	"errors"
	"slices"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/live"
	"ctwatch/internal/rules"
)

func TestReadiness(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.expect(b.get("/readyz"), 200, "ready")
	b.set(func() { b.ready = errors.New("the broker is away") })
	b.expect(b.get("/readyz"), 503, "the broker is away")
	b.expect(b.get("/healthz"), 200, "ok")
	b.expect(b.get("/api/v1/status"), 200, `"ready":false,"problem":"the broker is away"`)
}

func TestStatusSaysWhenTheFeedIsStale(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(c *Config, _ *limits) { c.StaleAfter = time.Hour })
	old := time.Now().Add(-2 * time.Hour)
	for _, c := range []struct {
		status live.Status
		stale  bool
	}{
		{live.Status{Partitions: 2, LastTick: time.Now(), Lag: 7}, false},
		{live.Status{Partitions: 2, LastTick: old}, true},
		{live.Status{Partitions: 2}, false}, // just started
		{live.Status{LastTick: old}, false}, // a standby
	} {
		b.set(func() { b.status = c.status })
		if got := decode[statusReply](b, b.get("/api/v1/status")).Instance; got.Stale != c.stale || got.Lag != c.status.Lag {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
	b.publish(3)
	b.until("ticks show as throughput", func() bool {
		b.set(func() { b.status.Ticks += 100 })
		return b.pace.Load() > 0
	})
	if got := decode[statusReply](b, b.get("/api/v1/status")); got.Stream.Last != 3 || got.Instance.TicksPerSecond == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestRulesComeWithRatesAndTheLastReload(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	loaded := must(rules.Parse("rules.yaml", []byte(`rules:
  - {name: dip, pattern: [3, 1, 2], errors: [deletion, swap], sample: {bars: 1m}, where: range_pct > 1,
     repeat: every, cooldown: 90m, symbols: [A*], labels: {desk: x}, severity: critical}
  - {name: top, shape: double-top}`)))
	b.set(func() {
		b.rules = live.RuleSet{Rules: loaded, Loaded: time.Now(), Reloaded: time.Now(), Failure: errors.New("rules.yaml:3: oops"), Unmatched: []string{"top"}}
	})
	b.publish(4)
	b.publish(2, func(_ int, a *alert.Alert) { a.Rule = "removed" })

	a := b.get("/api/v1/rules")
	b.expect(a, 200, `"name":"dip","patterns":[[3,1,2]],"tree":"min","sample":"{bars: 1m}","where":"range_pct \u003e 1","errors":["swap","deletion"],`+
		`"symbols":["A*"],"repeat":"every","cooldown":"1h30m","severity":"critical","labels":{"desk":"x"},"selects_none":false`)
	got := decode[rulesReply](b, a)
	total := 0
	for _, n := range got.Rules[0].AlertsByMinute {
		total += n
	}
	if top := got.Rules[1]; total != 4 || len(top.AlertsByMinute) != 0 || !top.SelectsNone || top.Shape != "double-top" || top.Description == "" {
		t.Errorf("got %+v", got.Rules)
	}
	if got.Reload.Error != "rules.yaml:3: oops" || got.CountedSince.IsZero() {
		t.Errorf("got %+v since %v", got.Reload, got.CountedSince)
	}

	b.check(b.conn.JetStream.DeleteStream(t.Context(), b.backend.Stream))
	if got := decode[rulesReply](b, b.get("/api/v1/rules")); len(got.Rules) != 2 || !got.CountedSince.IsZero() {
		t.Errorf("without the stream, want rules and no rates; got %+v", got)
	}
	if got := decode[struct{ Shapes []shapeReply }](b, b.get("/api/v1/shapes")); len(got.Shapes) != len(rules.Shapes()) {
		t.Errorf("got %d shapes", len(got.Shapes))
	}
}

func TestCountsKeepAnHour(t *testing.T) {
	now := time.Date(2026, 3, 1, 12, 0, 30, 0, time.UTC)
	var counts minuteCounts
	counts.reset(time.Time{})
	for _, age := range []time.Duration{3 * time.Hour, time.Hour, 59 * time.Minute, time.Minute, time.Second, 0} {
		counts.add(newEntry(1, now.Add(-age), []byte(`{"rule":"dip"}`)))
	}
	want := make([]int, countedMinutes)
	want[0], want[58], want[59] = 1, 1, 2
	got, since := counts.byRule(now)
	if !slices.Equal(got["dip"], want) || !since.Equal(now.Add(-59*time.Minute-30*time.Second)) || len(counts.minutes) != 3 {
		t.Errorf("got %v since %v", got, since)
	}
}

func TestRulesAndShapesShowTheirBreakouts(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	loaded := must(rules.Parse("rules.yaml", []byte("rules: [{name: top, shape: double-top-breakout, hours: 09:30-16:00, timezone: Asia/Tokyo}]")))
	b.set(func() { b.rules = live.RuleSet{Rules: loaded, Loaded: time.Now()} })
	const breakout = `"fit":0.7,"levels":{"level":"p[5]","stop":"max(p[4], p[6])","target":"2 * level - stop"},` +
		`"breakout":"{below: level, unless_above: stop, within: 0.2x}"`
	b.expect(b.get("/api/v1/shapes"), 200, breakout)
	b.expect(b.get("/api/v1/rules"), 200, breakout)
	b.expect(b.get("/api/v1/rules"), 200, `"hours":"09:30-16:00","timezone":"Asia/Tokyo"`)
}

func TestStatusAndRulesSayWhatWarmsIsShortOrDiffers(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	loaded := must(rules.Parse("rules.yaml", []byte("rules: [{name: dip, pattern: [3, 1, 2]}, {name: top, pattern: [1, 3, 2]}]")))
	b.set(func() {
		b.rules = live.RuleSet{Rules: loaded, Warming: []string{"top"}, Short: map[string]int{"dip": 7}}
		b.status.Differing = live.Differing{Rules: []string{"ticks/1"}, Since: time.Now()}
	})
	status := b.get("/api/v1/status")
	b.expect(status, 200, `"differing":{"rules":["ticks/1"],"settings":[],`)
	b.expect(status, 200, `"count":2,"warming":1,"short":1`)
	got := decode[rulesReply](b, b.get("/api/v1/rules")).Rules
	if got[0].Warming || got[0].ShortSymbols != 7 || !got[1].Warming || got[1].ShortSymbols != 0 {
		t.Errorf("got %+v", got)
	}
}
