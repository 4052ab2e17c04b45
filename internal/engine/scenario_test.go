package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

// script reads ticks as seconds:price, or as seconds:price:symbol. Seconds alone are a heartbeat.
func script(words string) (ticks []tick.Tick) {
	for word := range strings.FieldsSeq(words) {
		t, symbol := tick.Tick{}, "X"
		if n, _ := fmt.Sscanf(word, "%d:%g:%s", &t.Time, &t.Price, &symbol); n == 1 {
			t.Kind = tick.Heartbeat
		}
		t.Symbol, t.Time = []byte(symbol), (t.Time+86400)*1e9
		ticks = append(ticks, t)
	}
	return ticks
}

func spell(alerts []alert.Alert) string {
	var words []string
	for _, a := range alerts {
		words = append(words, strings.TrimSuffix(fmt.Sprintf("%d:%v:%s%v%s", a.Time/1e9-86400, a.TriggerPrice, a.Symbol, a.Levels, a.Scale), "[]"))
	}
	return strings.Join(words, " ")
}

func TestScenarios(t *testing.T) {
	const (
		// The top is known at second 50. Its neckline rises by 1 in 20 seconds, from 102 at second 20.
		top      = "0:101 10:110 20:102 30:112 40:103 50:108 "
		topRule  = "pattern: [1, 5, 2, 6, 3, 4], tree: both, levels: {neck: 'line(2, 4)', stop: 'p[3]', aim: neck - 9}, "
		breakout = topRule + "breakout: {below: neck, unless_above: stop}"
		low      = "pattern: [4, 1, 3], tree: both, levels: {neck: 'p[1]'}, breakout: "
		stopped  = "pattern: [4, 1, 3], tree: both, levels: {stop: 'p[1]', top: 'p[0]'}, breakout: {above: top, unless_below: stop, within: 1h}, where: 'p[0] == 9'"
		rise     = "pattern: [1, 2], sample: "
	)
	for name, c := range map[string]struct {
		rule, ticks, want string
		screen            screen.Options
	}{
		"levels without a breakout":    {rule: topRule + "repeat: once", ticks: top, want: "50:108:X[{aim 94.5} {neck 103.5} {stop 112}]"},
		"the line itself is no break":  {rule: breakout, ticks: top + "60:104 70:104.4", want: "70:104.4:X[{aim 95.5} {neck 104.5} {stop 112}]"},
		"a line rises through a price": {rule: breakout, ticks: top + "51:105 80:105 81:105", want: "81:105:X[{aim 96.05} {neck 105.05} {stop 112}]"},
		"the stop comes first":         {rule: breakout, ticks: top + "60:112 61:112.01 62:90"},
		"the last moment":              {rule: breakout, ticks: top + "100:90", want: "100:90:X[{aim 97} {neck 106} {stop 112}]"},
		"too late":                     {rule: breakout, ticks: top + "101:90"},
		"the tick of the match counts": {rule: topRule + "breakout: {above: neck, within: 0s}", ticks: top, want: "50:108:X[{aim 94.5} {neck 103.5} {stop 112}]"},
		"price is the breakout's":      {rule: breakout + ", where: price < 100", ticks: top + "60:99", want: "60:99:X[{aim 95} {neck 104} {stop 112}]"},
		"and may fail it":              {rule: breakout + ", where: price > 100", ticks: top + "60:99 61:101"},
		"a line needs two times":       {rule: breakout, ticks: "0:101 0:110 0:102 0:112 0:103 0:108 0:90"},
		"no break outside the hours": {
			rule: topRule + "hours: 00:00-00:01, breakout: {above: stop, within: 2d}", ticks: top + "60:200 86400:111 86440:113", want: "86440:113:X[{aim 4414} {neck 4423} {stop 112}]",
		},

		"a grace closes others' bars": {rule: rise + "{bars: 1m, grace: 2s}", ticks: "0:1:B 0:1:A 60:2:B 61:3:A 121:9:C 122:9:C", want: "122:3:A 122:2:B"},
		"so does a heartbeat":         {rule: rise + "{bars: 1m, grace: 2s}", ticks: "0:1 60:2 500 119:0 600:0", want: "500:2:X"},
		"without one a bar waits":     {rule: rise + "{bars: 1m}", ticks: "0:1 60:2 500 600:9:C 7200:5", want: "7200:5:X"},
		"a day's bar is a session":    {rule: rise + "{bars: 1d, grace: 0s}, hours: 01:00-02:00", ticks: "3600:5 7200:9 90000:6 93600:0", want: "93600:6:X"},
		"a tick dated ahead": {
			rule: rise + "{bars: 1m}", ticks: "0:5 3000:9 60:1 61:1 62:1 120:2 180:0", want: "180:0:X",
		},

		"a touch of a level that has many digits": {rule: low + "{below: neck}", ticks: "0:175.5 1:171.1300048828125 2:174.25 3:171.1300048828125 4:171", want: "4:171:X[{neck 171.130004883}]"},
		"cancels nothing":                         {rule: stopped, ticks: "0:9 1:1.1300048828195 2:3 3:1.1300048828195 4:10", want: "4:10:X[{stop 1.13000488282} {top 9}]"},
		"a level as an alert spells it":           {rule: "pattern: [1, 2], levels: {top: 1.13000488282}, breakout: {above: top}", ticks: "0:1 1:1.1300048828205"},
		"a touch of zero":                         {rule: "pattern: [4, 1, 3], levels: {neck: 'p[1] + p[2] - p[0]'}, breakout: {below: neck, within: 1h}", ticks: "0:0.3 1:0.1 2:0.2 3:0"},
		"a print from before the match":           {rule: low + "{below: neck, within: 1h}", ticks: "100:54 101:51 103:53 102:48 104:52"},
		"does not cancel it":                      {rule: stopped, ticks: "100:9 101:2 103:3 102:1 104:10", want: "104:10:X[{stop 2} {top 9}]"},
		"nor one that completes it":               {rule: low + "{above: neck, within: 1h}", ticks: "100:54 101:51 90:53 102:54", want: "102:54:X[{neck 51}]"},
		"a false time ends no wait":               {rule: low + "{below: neck, within: 5m}", ticks: "0:54 1:51 2:53 3000:53 3:53 4:53 5:50", want: "5:50:X[{neck 51}]"},
		"but a true one does":                     {rule: low + "{below: neck, within: 5m}", ticks: "0:54 1:51 2:53 3000:53 4:50 3100:53 6000:53 3103:53 3104:53 3105:50"},
		"nor does it begin a long one":            {rule: low + "{below: neck, within: 1m}", ticks: "0:54 1:51 3000:53 3:53 4:53 5:53 62:50"},
		"the wait counts from before it":          {rule: low + "{below: neck, within: 1m}", ticks: "0:54 1:51 3000:53 3:53 4:53 5:53 61:50", want: "61:50:X[{neck 51}]"},
		"and so does a cooldown":                  {rule: rise + "changes, cooldown: 1m", ticks: "0:1 3000:2 1:2 2:2 3:2 59:3 60:4", want: "3000:2:X 60:4:X"},
		"or from the true tick that ends the match": {
			rule: low + "{below: neck, within: 1m}", ticks: "0:54 3000:51 20:53 21:53 22:53 80:50", want: "80:50:X[{neck 51}]",
		},
		"another symbol's false time holds no cooldown": {
			rule:  rise + "{bars: 1m, grace: 0s}, symbols: [X], cooldown: 30s, repeat: every",
			ticks: "0:1 60:2 61:9:C 3000:9:C 62:9:C 63:9:C 64:9:C 120:3 180:0", want: "3000:2:X 180:0:X",
		},
		"and puts off no breakout": {
			rule:  low + "{below: neck, within: 5m}, sample: {bars: 1m, grace: 0s}",
			ticks: "0:54 60:51 120:53 121:9:C 3000:9:C 122:9:C 123:9:C 124:9:C 130:50", want: "130:50:X[{neck 51}]",
		},
		"false times in two bars stop no later bars": {
			rule: rise + "{bars: 1m}", ticks: "0:5 2999:4 3000:4 " + strings.Repeat("1:5 ", 20) + "60:1 120:2 180:0", want: "180:0:X",
		},
		"nor later candles": {
			rule: "pattern: [1, 2], sample: {candles: 1m, strength: 1}", ticks: "0:5 2999:4 3000:4 " + strings.Repeat("1:5 ", 20) + "60:1 120:9 180:2 240:3", want: "240:3:X[]1m/1",
		},
		"and a false bar puts off no breakout": {
			rule:  low + "{below: neck, within: 5m}, sample: {bars: 1m}",
			ticks: "0:50 2999:54 3000:54 " + strings.Repeat("1:50 ", 20) + "60:51 120:53 180:53 181:50", want: "181:50:X[{neck 51}]",
		},
		"a jump waits for its bar's grace": {
			rule: rise + "{bars: 1m, grace: 2s}", ticks: "0:100 60:99 119:110 125:9:C 130:111", screen: screen.Options{MaxJump: 5}, want: "130:111:X",
		},
		"a jump just before the close breaks out": {
			rule: low + "{below: neck, within: 1h}, hours: 00:00-00:01", ticks: "0:54 1:51.5 2:53 59:45 61:45.5", screen: screen.Options{MaxJump: 5}, want: "61:45.5:X[{neck 51.5}]",
		},
		"one just before the opening does not": {
			rule: low + "{below: neck, within: 2d}, hours: 00:00-00:01", ticks: "0:54 1:51.5 2:53 86399:45 86400:40", screen: screen.Options{MaxJump: 5},
		},

		"one occurrence at three scales": {
			rule: "pattern: [0, 2, 1], sample: {pivots: 1..2}", ticks: "0:0 1:20 2:10 3:11 4:11.5 5:12", want: "3:11:X[]1",
		},
		"clarity is the mean leg in scales": {
			rule: "pattern: [0, 2, 1], sample: {pivots: 1..5}, where: clarity == 5", ticks: "0:0 1:20 2:10 3:20", want: "3:20:X[]3",
		},
		"and in percent of where a leg starts": {
			rule: "pattern: [0, 2, 1], sample: {pivots: 1%..5%}, where: clarity == 7.5", ticks: "0:100 1:120 2:108 3:120", want: "3:120:X[]2%",
		},
		"at one tick the largest": {
			rule: "pattern: [0, 2, 1], sample: {pivots: 1..2}", ticks: "0:0 1:20 2:10 3:12", want: "3:12:X[]2",
		},
		"a bad print traces nothing": {rule: "pattern: [1, 3, 2], tree: both", ticks: "0:100 1:150 2:101", screen: screen.Options{MaxJump: 5}},
		"a jump is known at the next tick": {
			rule: "pattern: [1, 2]", ticks: "0:100 1:150 2:149", want: "2:149:X", screen: screen.Options{MaxJump: 5},
		},
	} {
		ticks, limits := script(c.ticks), DefaultLimits
		limits.Screen = c.screen
		if got := spell(push(t, New(program(t, matchers.Index, parse(t, "name: r, "+c.rule)...), limits), ticks, 0, len(ticks))); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestATickDatedAfterItsRecordClosesNoOtherBar(t *testing.T) {
	e, ticks := New(program(t, matchers.Index, parse(t, "name: r, pattern: [1, 2], sample: {bars: 1m, grace: 0s}")...), DefaultLimits), script("0:1 60:2 3000:9:C")
	push(t, e, ticks, 0, 2)
	if alerts, _ := e.Push(&ticks[2], &tick.Position{Source: source, Logged: ticks[1].Time}); len(alerts) > 0 {
		t.Errorf("got %s", spell(alerts))
	}
	if got := spell(e.CloseLastBars(&tick.Position{Source: source})); got != "60:2:X" {
		t.Errorf("the last bars gave %q", got)
	}
}

func TestWaitingListsTheLevelsNow(t *testing.T) {
	all := parse(t, "name: r, pattern: [1, 5, 2, 4], levels: {neck: 'line(0, 2)', stop: high}, breakout: {below: neck, unless_above: stop, within: 1h}")
	e, ticks := New(program(t, matchers.Index, all...), DefaultLimits), script("0:100 10:110 20:101 30:108 40:109")
	push(t, e, ticks, 0, len(ticks))
	got := slices.Collect(e.Waiting())
	if len(got) != 1 || spell([]alert.Alert{got[0].Alert}) != "30:109:X[{neck 102} {stop 110}]" || got[0].Exits["below"] != "neck" || got[0].Deadline != got[0].Time+3600e9 {
		t.Errorf("got %+v", got)
	}
}

func TestARecordShowsAtOnceThatItsTickIsDatedAhead(t *testing.T) {
	all := parse(t, "name: r, pattern: [4, 1, 3], levels: {neck: 'p[1]'}, breakout: {below: neck, within: 5m}", "name: s, pattern: [1, 2], cooldown: 1m")
	e, ticks := New(program(t, matchers.Index, all...), DefaultLimits), script("0:54 1:51 3000:53 3:50 70:52")
	var got []alert.Alert
	for i, record := range script("0 1 2 3 70") {
		alerts, _ := e.Push(&ticks[i], &tick.Position{Source: source, Logged: record.Time})
		got = append(got, alerts...)
	}
	if want := "2:53:X 3:50:X[{neck 51}] 70:52:X"; spell(got) != want {
		t.Errorf("got %s, want %s", spell(got), want)
	}
}

// A simulation that runs fast draws ahead of its records with no leap.
func TestTicksThatHaveDrawnAheadOfTheirRecordsKeepTheirTimes(t *testing.T) {
	e := New(program(t, matchers.Index, parse(t, "name: r, pattern: [1, 2]")...), DefaultLimits)
	ticks, got := script("0:1 50:1 61:1 100:1 150:1 400:2"), ""
	for i, record := range script("0 1 2 3 4 5") {
		alerts, _ := e.Push(&ticks[i], &tick.Position{Source: source, Logged: record.Time})
		got += spell(alerts)
	}
	if got != "400:2:X" {
		t.Errorf("got %s", got)
	}
}

func TestAFeedThatLagsByMoreThanTheGraceIsNamed(t *testing.T) {
	for _, sample := range []string{"bars", "candles"} {
		e := New(program(t, matchers.Index, parse(t, "name: r, pattern: [1, 2], sample: {"+sample+": 1m, grace: 2s}")...), DefaultLimits)
		ticks := script("900:1 0:1:SLOW 901:1 1:2:SLOW 2:3:SLOW 839:1")
		push(t, e, ticks, 0, len(ticks))
		if got := e.Stats(); got.Late != 3 || got.Cut != 2 || got.CutSymbol != "SLOW" {
			t.Errorf("%s: %+v", sample, got)
		}
		ticks = script("902:1 3000:1 903:1 904:1 905:1 906:1")
		push(t, e, ticks, 0, len(ticks))
		if got := e.Stats(); got.Late != 7 || got.Cut != 2 {
			t.Errorf("%s: a bar that its own symbol's false time closed is no sign of lag: %+v", sample, got)
		}
	}
}
