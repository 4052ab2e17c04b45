package explain

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func pick(random *rand.Rand, options ...string) string { return options[random.IntN(len(options))] }

// randomRule spells the fields of a rule. Its condition does not depend on when a match becomes known.
func randomRule(random *rand.Rand) string {
	sampleAndWhere := pick(random,
		"sample: {pivots: 1..5}, where: clarity >= "+pick(random, "2", "3"),
		"sample: {pivots: 2}, where: clarity < 2.5",
		"sample: {pivots: 1%..3%}, where: clarity >= 2 and high - low > 4",
		"sample: {bars: 2m}, where: high - low > 3",
		`sample: {candles: 1m}, where: "n[-1] >= 5 and stood[0] * tolerance >= 3", tolerance: 1.5`,
		`sample: {candles: [1m, 3m], strength: 1..3}, where: "high - low > 5"`,
		"sample: {candles: 2m, strength: 2, grace: 0s}")
	indicator := `atr("2m", 3)`
	if strings.Contains(sampleAndWhere, "candles") {
		indicator = "atr(3)"
	}
	return strings.Join([]string{
		sampleAndWhere,
		pick(random, "pattern: [3, 1, 2]", "patterns: [[4, 1, 3, 2, 5], [1, 4, 2, 3]], errors: [mismatch]", "pattern: [2, 4, 1, 5, 3], errors: [swap, insertion]"),
		pick(random, "fit: -1", "fit: 0.7"),
		`levels: {top: "high", edge: "line(0, 2)", far: '` + pick(random, "top + "+indicator, "top + (clarity > 0 ? clarity : 1)") + "'}",
		pick(random, "breakout: none", "breakout: none", "breakout: {above: far, unless_below: edge}", "breakout: {above: top, below: edge, within: 2x}"),
		pick(random, "repeat: every", "repeat: once", "cooldown: 9m"),
	}, ", ")
}

// randomRows gives a row of a bar for each minute.
func randomRows(random *rand.Rand, n int) (rows []tick.Tick) {
	step, price := func(most int) float64 { return float64(random.IntN(most + 1)) }, 100.0
	for i := range n {
		open := price + step(2) - 1
		price = open + step(6) - 3
		rows = append(rows, tick.Tick{
			Symbol: []byte("A"), Time: minute(i), Form: tick.Bar, Open: open, High: max(open, price) + step(1), Low: min(open, price) - step(1), Price: price,
		})
	}
	return rows
}

// alertsOf runs the engine as a replay does, with the shared index and no observer.
func alertsOf(t *testing.T, r *rules.Rule, rows []tick.Tick) (all []alert.Alert) {
	program, err := engine.Compile([]*rules.Rule{r}, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	e := engine.New(program, engine.DefaultLimits)
	for i := range rows {
		alerts, _ := e.Push(&rows[i], &tick.Position{Source: &tick.Source{}})
		all = append(all, alerts...)
	}
	return all
}

func (f *Finding) isAbout(r *rules.Rule, a *alert.Alert) bool {
	scale, _ := r.ScaleNamed(a.Scale)
	return f.scale == scale && slices.EqualFunc(f.Points, a.Points, func(p Point, q series.Point) bool {
		return p.Time.UnixNano() == q.Time && p.Price == q.Price
	})
}

func TestExplanationsAgreeWithTheEngineOnRandomRules(t *testing.T) {
	var alerted, foreseen int
	for seed := range uint64(35) {
		random := rand.New(rand.NewPCG(seed, 0))
		fields, rows := randomRule(random), randomRows(random, 70)
		r := ruleWith(t, fields)
		alerts := alertsOf(t, r, rows)
		for i, row := range rows {
			m, atEnd := momentOf(t, r, rows, row.Time), momentOf(t, r, rows[:i+1], End)
			fail := func(what string, m *Moment) { t.Fatalf("{%s}, seed %d: %s\n%s", fields, seed, what, m) }
			for _, m := range []*Moment{m, atEnd} {
				if problem := disagreement(r, m, alerts); problem != "" {
					fail(problem, m)
				}
			}
			for _, a := range alerts {
				if a.Time == row.Time {
					alerted++
				}
				for _, f := range atEnd.Findings {
					if f.Step != "unconfirmed" || !f.isAbout(r, &a) {
						continue
					}
					if foreseen++; !strings.HasPrefix(f.Reason, "the points match") && !strings.Contains(f.Reason, "has no value") { // its bars may yet come
						fail("points that later raised an alert are said to fail", atEnd)
					}
				}
			}
		}
		for _, a := range alerts {
			if e, err := Explain(r, (&rules.Match{Points: a.Points}).AppendPrices(nil)); err != nil || e.Alert == "" {
				t.Fatalf("{%s}, seed %d: the prices of an alert give %v and\n%s", fields, seed, err, e)
			}
		}
	}
	if alerted < 50 || foreseen < 50 {
		t.Errorf("only %d alerts, and %d unconfirmed matches that became one", alerted, foreseen)
	}
}

// disagreement says how a moment contradicts the engine's alerts, or is empty.
func disagreement(r *rules.Rule, m *Moment, alerts []alert.Alert) string {
	at := func(time int64) int {
		return slices.IndexFunc(alerts, func(a alert.Alert) bool { return a.Time == time })
	}
	f := &m.Findings[0]
	if at(m.At.UnixNano()) >= 0 && (m.Step != "sent" || !f.Decided.Equal(m.At)) {
		return "the headline misses the alert at that time"
	}
	if m.Step != "sent" {
		return ""
	}
	i := at(f.Decided.UnixNano())
	if i < 0 {
		return "there was no such alert"
	}
	a, levels := &alerts[i], map[string]float64{}
	for _, level := range a.Levels {
		levels[level.Name] = level.Price
	}
	if !f.isAbout(r, a) || !maps.Equal(levels, f.Levels) || f.Direction != a.Direction || !strings.Contains(f.Reason, number(a.TriggerPrice)) {
		return "the alert has other points, levels, direction or price"
	}
	return ""
}
