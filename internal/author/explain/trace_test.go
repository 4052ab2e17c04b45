package explain

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/engine"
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
		{dip + "hours: 09:00-12:00", []float64{5, 1, 2}, minute(22 * 60), "hours", "every tick up to then is outside the rule's hours, 09:00-12:00 UTC"},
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
		{breakout, []float64{9, 3, 7, 5, 2}, minute(3), "cancelled", "its breakout.\nThat came later, at 2024-03-01T12:04:00Z."},
		{breakout, []float64{9, 3, 7, 5, 5, 5, 5}, minute(4), "timeout", "did not come in time"},
		{breakout + "where: price < 8", []float64{9, 3, 7, 5, 8}, End, "where", "for the breakout at 8: price < 8"},
	} {
		if m := momentOf(t, ruleWith(t, c.rule), byMinute(c.prices...), c.at); m.Step != c.step || !strings.Contains(m.String(), c.words) {
			t.Errorf("{%s} on %v: step %s, want %s and %q in\n%s", c.rule, c.prices, m.Step, c.step, c.words, m)
		}
	}
}

func TestCandlesAreExplainedInSwings(t *testing.T) {
	const (
		dip       = "pattern: [3, 1, 2], sample: {candles: 1m, strength: 1..2}, "
		breakout  = dip + `levels: {top: "p[2]", low: "p[1]", half: "(top + low) / 2"}, breakout: {above: top, unless_below: low, within: 2x}, `
		eitherWay = dip + `levels: {top: "p[2]", low: "p[1]", half: "(top + low) / 2", exit: "candle_close > low ? top : low", aim: "exit+1"}, ` +
			`breakout: {above: top, below: low, within: 2x}, `
	)
	// The swings are 9, 3 and 7, at the candles 1, 3 and 4. Rows open a tenth above their close.
	swings := []float64{5, 9, 6, 3, 7, 6}
	for _, c := range []struct {
		rule        string
		then        []float64
		step, words string
	}{
		{dip, nil, "unconfirmed", "12:04:00Z  7  candle 3    stood 2     not confirmed by then; needs 1 more close"},
		{dip + `where: "n[2] > 3"`, nil, "unconfirmed", "if it were, the shape matches, but where does not hold: n[2] > 3"},
		{dip + "where: candle_close == 6", nil, "unconfirmed", "No alert: the points match, but"},
		{dip + `where: "n[2] > 3 and low > 0 and stood[1] > 9"`, []float64{6}, "where", "Also false: stood[1] > 9"},
		{dip + `where: "atr(14) > 0"`, []float64{6}, "bars", "too few bars"},
		{breakout, []float64{8}, "waiting", "The last candle is still open"},
		{dip, []float64{6}, "sent", "an alert at a price of 6.1"},
		{breakout, []float64{5}, "waiting", "for up to 6 more candles"},
		{breakout, []float64{5}, "waiting", "next 2024-03-01T12:06:00Z  5  candle 5"},
		{eitherWay, []float64{5}, "waiting", "Levels: half 5, low 3, top 7."},
		{eitherWay, []float64{2, 2}, "sent", "Levels: aim 4, exit 3, half 5, low 3, top 7.\n  Candle 5 broke out, in the direction down."},
		{breakout, []float64{8, 10}, "sent", "a price of 10.1, the first after the candle that broke out"},
		{breakout, []float64{2, 1}, "cancelled", "a close of 2 beyond low"},
		{breakout + "where: candle_volume > 0", []float64{8, 10}, "where", "for the breakout by a close of 8: candle_volume > 0"},
	} {
		var rows []tick.Tick
		for i, price := range slices.Concat(swings, c.then) {
			row := tick.Tick{Symbol: []byte("A"), Time: minute(i), Price: price}
			if i == len(swings)+len(c.then)-1 {
				row.Form, row.Open, row.High, row.Low = tick.Bar, price+0.1, price+0.1, price
			}
			rows = append(rows, row)
		}
		if m := momentOf(t, ruleWith(t, c.rule), rows, End); m.Step != c.step || !strings.Contains(m.String(), c.words) {
			t.Errorf("{%s} then %v: step %s, want %s and %q in\n%s", c.rule, c.then, m.Step, c.step, c.words, m)
		}
	}
}

func TestTheHeadlineIsAboutTheMatchUnderWay(t *testing.T) {
	const rule = `pattern: [3, 1, 2], sample: {pivots: 1}, levels: {top: "p[2]"}, breakout: {above: top, within: 1h}`
	// The first match is replaced by the second, which still waits.
	if m := momentOf(t, ruleWith(t, rule), byMinute(20, 3, 12, 5, 9, 7), End); m.Step != "waiting" || m.Findings[0].Levels["top"] != 9 {
		t.Errorf("got\n%s", m)
	}
	// The breakout that a person misses comes long after the match was refused, and after other points.
	m := momentOf(t, ruleWith(t, rule+", where: low < 3"), byMinute(20, 3, 12, 5, 13, 11, 15, 14, 16), End)
	if m.Step != "where" || m.Findings[0].Points[0].Price != 20 {
		t.Errorf("got\n%s", m)
	}
}

func TestTheHeadlineIsAboutTheAlertThatAnOccurrenceHasHad(t *testing.T) {
	// Strength 3 fires on 20, 3 and 12, a minute before the end. Strength 5 has still to confirm the same swings.
	const rule = `pattern: [3, 1, 2], sample: {candles: 1m, strength: 3..5}`
	prices := []float64{5, 5, 5, 5, 5, 20, 9, 8, 3, 4, 5, 6, 12, 11, 10, 9, 8, 7}
	for fields, step := range map[string]string{"": "sent", ", repeat: every": "unconfirmed"} {
		if m := momentOf(t, ruleWith(t, rule+fields), byMinute(prices...), End); m.Step != step {
			t.Errorf("{%s}: want the step %s, got\n%s", rule+fields, step, m)
		}
	}
}

func TestTypedPricesOnCandlesSayWhatIsNotJudged(t *testing.T) {
	r := ruleWith(t, `pattern: [3, 1, 2], sample: {candles: 1d}, tolerance: 2, where: "n[2] > 5 and low <= tolerance"`)
	for low, words := range map[float64]string{2: "As far as prices alone can tell, this is a match", 3: "where does not hold: low <= tolerance"} {
		e, err := Explain(r, []float64{9, low, 7})
		if err != nil || !strings.Contains(e.String(), words) || !slices.Equal(e.NotJudged, []string{"n[2] > 5"}) {
			t.Errorf("got %v and\n%s", err, e)
		}
	}
}
