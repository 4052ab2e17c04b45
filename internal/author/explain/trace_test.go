package explain

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

var noon = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)

func minute(n int) int64 { return noon.Add(time.Duration(n) * time.Minute).UnixNano() }

// byMinute gives A's ticks, and after each a tick of B.
func byMinute(prices ...float64) (ticks []tick.Tick) {
	for i, price := range prices {
		ticks = append(ticks, tick.Tick{Symbol: []byte("A"), Time: minute(i), Price: price}, tick.Tick{Symbol: []byte("B"), Time: minute(i + 1), Price: 1})
	}
	return ticks
}

func ruleWith(t *testing.T, fields string) *rules.Rule {
	all, err := rules.Parse("r.yaml", []byte("rules: [{name: r, "+fields+"}]"))
	if err != nil {
		t.Fatal(err)
	}
	return all[0]
}

func momentOf(t *testing.T, r *rules.Rule, ticks []tick.Tick, at int64) *Moment {
	trace, err := NewTrace(r, "A", at, engine.DefaultLimits)
	for i := 0; i < len(ticks) && err == nil; i++ {
		err = trace.Push(&ticks[i], &tick.Position{Source: &tick.Source{File: "f"}})
	}
	if err != nil {
		t.Fatal(err)
	}
	m, err := trace.Moment(time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEachStepIsNamed(t *testing.T) {
	const (
		dip      = "pattern: [3, 1, 2], "
		breakout = dip + `sample: {pivots: 1..2}, fit: 0.5, levels: {top: "p[2]", low: "p[1]"}, breakout: {above: top, unless_below: low}, `
	)
	for _, c := range []struct {
		rule        string
		prices      []float64
		at          int64
		step, words string
	}{
		{dip, []float64{5, 1, 2}, minute(2), "sent", "The rule fired at 2024-03-01T12:02:00Z"},
		{dip + "symbols: B", []float64{5, 1, 2}, End, "symbols", "do not select A"},
		{dip, []float64{5, 1, 2}, minute(-1), "ticks", "first tick comes only at 2024-03-01T12:00:00Z"},
		{dip + "hours: 09:00-12:02", []float64{5, 1, 2}, End, "hours", "hid 1 of the 3 ticks"},
		{dip, []float64{5, 1}, minute(9), "points", "ticks end at 2024-03-01T12:01:00Z"},
		{dip, []float64{1, 2, 3}, End, "pattern", "the shapes part at point 1 (2), so the match needs"},
		{dip + "sample: {bars: 1m}", []float64{5, 1, 2}, End, "unconfirmed", "12:02:00Z  2  not confirmed by then"},
		{dip + "sample: {bars: 1m, grace: 0s}", []float64{5, 1, 2}, minute(3), "sent", "fired at 2024-03-01T12:03:00Z"},
		{dip + "sample: {pivots: 2}", []float64{9, 1, 5, 4}, End, "unconfirmed", "a pivot counts once"},
		{dip + "sample: {pivots: 1}, fit: 0.99", []float64{5, 1, 2, 1}, End, "fit", "0.96 is below the rule's 0.99"},
		{dip + "where: high > 0 and low > 1", []float64{5, 1, 2}, End, "where", "does not hold: low > 1"},
		{dip + `where: 'price > sma("1m", 9)'`, []float64{5, 1, 2}, End, "bars", "too few bars"},
		{dip + "errors: mismatch", []float64{5, 1, 2, 3}, End, "repeat", "last alert by then was at 2024-03-01T12:02:00Z"},
		{dip + "cooldown: 1h", []float64{5, 1, 4, 2, 3}, End, "cooldown", "cooldown holds it back"},
		{breakout, []float64{9, 3, 7, 5}, End, "waiting", "Levels: low 3, top 7"},
		{breakout, []float64{9, 3, 7, 5, 8}, End, "sent", "At 2024-03-01T12:04:00Z it raised an alert at a price of 8"},
		{breakout, []float64{9, 3, 7, 5, 8}, minute(2), "sent", "12:02:00Z  7  not confirmed by then"},
		{breakout, []float64{9, 3, 7, 5, 2}, minute(3), "cancelled", "a price of 2 beyond low"},
		{breakout, []float64{9, 3, 7, 5, 5, 5, 5}, minute(4), "timeout", "did not come in time"},
		{breakout + "where: price < 8", []float64{9, 3, 7, 5, 8}, End, "where", "for the breakout at 8: price < 8"},
	} {
		if m := momentOf(t, ruleWith(t, c.rule), byMinute(c.prices...), c.at); m.Step != c.step || !strings.Contains(m.String(), c.words) {
			t.Errorf("{%s} on %v: step %s, want %s and %q in\n%s", c.rule, c.prices, m.Step, c.step, c.words, m)
		}
	}
}

func TestMomentsAgreeWithTheAlertsOfTheSharedIndex(t *testing.T) {
	random, prices := rand.New(rand.NewPCG(1, 2)), make([]float64, 250)
	for i := 1; i < len(prices); i++ {
		prices[i] = prices[i-1] + float64(random.IntN(7)-3)
	}
	ticks := byMinute(prices...)
	for _, fields := range []string{
		`pattern: [3, 1, 2], sample: {pivots: 2..7}, fit: 0.8, levels: {top: "p[2]"}, breakout: {above: top}, cooldown: 5m`,
		"pattern: [4, 2, 1, 3], sample: {bars: 2m, grace: 0s}, errors: [insertion, deletion], where: high - low > 3",
	} {
		r := ruleWith(t, fields+", symbols: A")
		program, err := engine.Compile([]*rules.Rule{r}, matchers.Index)
		if err != nil {
			t.Fatal(err)
		}
		e, fired := engine.New(program, engine.DefaultLimits), map[int64]bool{}
		for i := range ticks {
			alerts, _ := e.Push(&ticks[i], &tick.Position{Source: &tick.Source{}})
			for _, a := range alerts {
				fired[a.Time] = true
			}
		}
		if len(fired) < 5 {
			t.Fatalf("{%s}: only %d alerts", fields, len(fired))
		}
		for i := range prices {
			m := momentOf(t, r, ticks, minute(i))
			sent := m.Findings[0].Decided.UnixNano()
			if m.Step == "" || m.Step == "sent" && !fired[sent] || fired[minute(i)] && (m.Step != "sent" || sent != minute(i)) {
				t.Fatalf("{%s}: fired is %v, but\n%s", fields, fired[minute(i)], m)
			}
		}
	}
}
