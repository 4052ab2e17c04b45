package ruletest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/series"
)

func read(source string) ([]Case, error) {
	files := []rulefile.File{rulefile.FromBytes("r.yaml", []byte(source))}
	all, err := rules.FromFiles("r.yaml", files)
	if err != nil {
		return nil, err
	}
	return Read(files, all)
}

func file(rule, test string) string {
	return "rules: [{name: dip, pattern: [3, 1, 2], " + rule + "}]\ntests: [{rule: dip, " + test + "}]"
}

// passing runs the tests at path and returns them with their rules.
func passing(t *testing.T, path string) ([]*rules.Rule, []Case) {
	files, err := rulefile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	all, err := rules.FromFiles(path, files)
	if err != nil {
		t.Fatal(err)
	}
	cases, err := Read(files, all)
	if err != nil || len(cases) == 0 {
		t.Fatalf("%d tests, %v", len(cases), err)
	}
	for _, c := range cases {
		for algorithm := range matchers.AlgorithmNames {
			if difference, err := c.Run(matchers.Algorithm(algorithm)); difference != nil || err != nil {
				t.Errorf("%s: %v\n%s", c.Position, err, strings.Join(difference, "\n"))
			}
		}
	}
	return all, cases
}

func TestVersion1(t *testing.T) { passing(t, "../../rules/testdata/v1.yaml") }

func TestEveryShapeAndExampleHasAHitAndANearMiss(t *testing.T) {
	all, cases := passing(t, "../../../configs/rules")
	for _, shape := range slices.Concat(rules.Shapes(), rules.CandleShapes()) {
		// On candles, a shape's breakout and its second name have all of its definition.
		covered := []*rules.Shape{shape}
		if shape.Sample.Method == series.Candles {
			name := cmp.Or(map[string]string{"triangle": "symmetrical-triangle"}[shape.Name], shape.Name)
			covered = append(covered, rules.FindShape(rules.CandleShapes(), name+"-breakout"))
		}
		if !slices.ContainsFunc(all, func(r *rules.Rule) bool {
			return r.Source.Definition != nil && slices.Contains(covered, r.Source.Definition)
		}) {
			t.Errorf("no rule for the shape %s on %s", shape.Name, shape.Sample)
		}
	}
	for _, r := range all {
		for _, fires := range []bool{true, false} {
			if !slices.ContainsFunc(cases, func(c Case) bool { return c.Rule == r && len(c.Alerts) > 0 == fires }) {
				t.Errorf("%s has no test in which fires is %v", r.Name, fires)
			}
		}
	}
}

func TestDifferences(t *testing.T) {
	const breakout = `sample: {pivots: 1..3}, levels: {top: "p[2]", third: "top / 3"}, breakout: {above: top, unless_below: third}`
	const (
		candles = `sample: {candles: 1d}, levels: {top: "p[2]", low: "p[1]"}, breakout: {above: top, unless_below: low, within: 2x}`
		// The swings are 9, 3 and 7. The sixth candle closes above 7, and the next opens at 8.2.
		swings = "ticks: [5, [5, 9, 5, 6], {open: 6, high: 6, low: 3, close: 4}, {open: 4, high: 7, low: 4, price: 6}, 6, [6, 8.5, 6, 8, 500]"
	)
	for _, c := range []struct{ rule, test, want string }{
		{candles, swings + ", [8.2, 9, 8, 9]], alerts: [{prices: [9, 3, 7], direction: up, scale: 24h/1, trigger_price: 8.2, time: 2024-01-09}]", ""},
		{candles + ", where: candle_volume == 500", swings + ", 8], alerts: [exact]", ""},
		{candles, swings + ", 8], alerts: [{direction: down, scale: 1d/2}]", "- {scale: 1d/2, direction: down}\n+ {kind: exact, tick: 7, prices: [9, 3, 7], scale: 1d/1, direction: up}"},
		{candles, swings + "], alerts: [exact]", "in 5 closed candles of 1d, as price@candle:\n  1d/1: 9@2, 3@3, 7@4\n  1d/2: 3@3\n  1d/3..30: none\n"},
		{candles, swings + "], alerts: [exact]", "the last tick's candle is still open"},
		{"sample: {candles: 1d}", "ticks: [1, 2, 3], alerts: [exact]", "no run of swings has the shape of [3, 1, 2]"},
		{"sample: {candles: [1d, 4h]}, hours: 09:30-16:00", "ticks: [5, 9, 3, 7, 6, 6], alerts: [{scale: 4h/1, time: 2024-01-06 09:30}]", ""},
		{"sample: {candles: 1d}, timezone: America/New_York", "start: 2024-11-02, ticks: [5, 9, 3, 7, 6, 6], alerts: [{time: 2024-11-07}]", ""},
		{"", "ticks: [[1, 9, 1, 5], [5, 5, 0, 1], 2], alerts: [{prices: [5, 1, 2]}]", ""},
		{`symbols: ["*-USD", "!BTC*"]`, "ticks: [5, 1, 2], alerts: [{symbol: TEST-USD}]", ""},
		{"errors: deletion", "ticks: [5, 1, 2], alerts: [{kind: deletion, at: 1, tick: 2}, {kind: exact, confirms: true}]", ""},
		{"timezone: Asia/Tokyo", `start: 2024-01-01 09:00, ticks: [5, 1, 2], alerts: [{time: "2024-01-01T00:00:02Z"}]`, ""},
		{"", "ticks: [5, 1, 2], alerts: []", "expected 0 (-), got 1 (+)\n+ {kind: exact, tick: 3, prices: [5, 1, 2]}\npoints of TEST by changes: [5, 1, 2]"},
		{"", "ticks: [5, 1, 2], alerts: [{severity: critical}]", "- {severity: critical}\n+ {kind: exact, tick: 3, prices: [5, 1, 2], severity: info}"},
		{"", "ticks: [5, 1, 2], alerts: [{at: 0}]", "- {at: 0}"},
		{"", "ticks: [1, 2, 3], alerts: [exact]", "no run of points has the shape of [3, 1, 2]"},
		{"where: low > 1", "ticks: [5, 1, 2], alerts: [exact]", "[5, 1, 2] matches at tick 3 (exact), but where does not hold: low > 1"},
		{"cooldown: 1h", "ticks: [5, 1, 4, 2, 3], alerts: [exact, exact]", "at tick 5 (exact), but cooldown holds it back"},
		{"errors: mismatch", "ticks: [5, 1, 2, 3], alerts: [exact, mismatch]", "at tick 4 (mismatch), but repeat holds it back"},
		{"sample: {pivots: 1}, fit: 0.99", "ticks: [5, 1, 2, 1], alerts: [exact]", "but its fit of 0.96 is below the rule's 0.99"},
		{`where: 'price > sma("1m", 5)'`, "ticks: [5, 1, 2], alerts: [exact]", `price > sma("1m", 5); an indicator has too few bars`},
		{"hours: 01:00-02:00", "interval: 10m, ticks: [5, 1, 2], alerts: [exact]", ""},
		{"hours: 01:00-02:00", "interval: 30m, ticks: [5, 1, 2], alerts: [exact]", "tick 3 is the first outside the rule's hours, 01:00-02:00 UTC"},
		{breakout, "ticks: [9, 3, 7, 5, 8], alerts: [{trigger_price: 8, fit: 0.98, scale: 2.0, levels: {top: 7, third: 2.33}}]", ""},
		{breakout, "ticks: [9, 3, 7, 5, 8], alerts: [{levels: {third: 2.330}}]", "- {levels: {third: 2.330}}\n+ {kind: exact, tick: 5, prices: [9, 3, 7], levels: {third: 2.33333333333, top: 7}}"},
		{breakout, "ticks: [9, 3, 7, 5, 8], alerts: [{fit: 1}]", "fit: 0.981980506}"},
		{breakout, "ticks: [9, 3, 7, 5, 8], alerts: [{levels: {other: 7}}]", "- {levels: {other: 7.00}}\n+ {kind: exact, tick: 5, prices: [9, 3, 7], levels: {third: 2.33333333333, top: 7}}"},
		{breakout, "ticks: [9, 3, 7, 5], alerts: [exact]", "by {pivots: 1..2}: [9, 3, 7]\npoints of TEST by {pivots: 3}: [9, 3]\n[9, 3, 7] matches at tick 4 (exact, at 2), but it still waits"},
		{breakout, "ticks: [9, 3, 7, 5, 2], alerts: [exact]", "but a price of 2 beyond third cancelled its breakout"},
		{breakout, "ticks: [9, 3, 7, 5, 5, 5, 8], alerts: [exact]", "but at tick 7 its breakout {above: top, unless_below: third, within: 1x} did not come in time"},
		{breakout + ", where: price < 8", "ticks: [9, 3, 7, 5, 8], alerts: [exact]", "at tick 5 where does not hold for the breakout at 8: price < 8"},
		{"sample: {bars: 1m}", "ticks: [5, 1, 2], alerts: [exact]", "a bar counts once a later tick closes it"},
		{"symbols: A", "symbol: B, ticks: [5, 1, 2], alerts: [exact]", "do not select B"},
		{`where: "hour != 15 or p[hour - 1 - minute] > 0"`, "ticks: [5, 1, 2], alerts: []", "the condition failed to run"},
	} {
		cases, err := read(file(c.rule, c.test))
		if err != nil {
			t.Fatal(err)
		}
		difference, err := cases[0].Run(matchers.Index)
		if got := strings.Join(difference, "\n"); err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("{%s} {%s}: %v\n got %s\nwant %s", c.rule, c.test, err, got, c.want)
		}
	}
}

var mistakes = map[string]string{
	"ticks: [[1, 2, 3]], alerts: []":            "this list has 3 values",
	"ticks: [[1, 2, 3, 4]], alerts: []":         "the high (2) and the low (3) of a candle must enclose",
	"ticks: [{high: 2, close: 1}], alerts: []":  "all three",
	"ticks: [{price: 2, close: 1}], alerts: []": "give only one",
	"ticks: [1], alerts: [{scale: 1d/4}]":       "such as 1d/3",
	"ticks: [1], alerts: [{scale: 1d/1..3}]":    "such as 1d/3",
	"ticks: [1], alerts: [{direction: north}]":  "up",
	"ticks: [1]":                                            `needs "alerts"`,
	"alerts: []":                                            `needs "ticks"`,
	"ticks: [], alerts: []":                                 "ticks is an empty list",
	"ticks: [x], alerts: []":                                `"x" is not a finite number`,
	"ticks: [{size: 1}], alerts: []":                        `has no "price"`,
	"ticks: [1], alerts: [], size: -1":                      "is negative",
	"ticks: [1], alerts: [], start: noon":                   "is not a time",
	`ticks: [1], alerts: [], symbol: ""`:                    "a symbol has 1 to 128 bytes",
	"ticks: [1], alerts: [exakt]":                           `did you mean "exact"`,
	"ticks: [1], alerts: [{scale: big}]":                    "is not a size of pivots",
	"ticks: [1], alerts: [{levels: {a: b}}]":                "is not a finite number",
	"ticks: [1], alerts: [{knd: exact}]":                    `did you mean "kind"`,
	"ticks: [1, 2, 3], alerts: [], interval: 9999w":         "past the year 2262",
	"ticks: [1], alerts: []}, {rule: dpi, name: second one": `test "second one": there is no rule "dpi" (did you mean "dip"?)`,
}

func TestMistakes(t *testing.T) {
	for test, want := range mistakes {
		if _, err := read(file("", test)); !strings.Contains(fmt.Sprint(err), want) || !strings.HasPrefix(fmt.Sprint(err), "r.yaml:2:") {
			t.Errorf("{%s}: got %v, want %s", test, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for test := range mistakes {
		f.Add(file("sample: {bars: 1s}", test))
		f.Add(file("sample: {candles: 1w}, hours: 09:00-10:00", test))
	}
	f.Add(file("", "ticks: [5, 1, {price: 2, time: 1700000000}], alerts: [{prices: [1], labels: {a: b}, tick: 1}]"))
	f.Fuzz(func(t *testing.T, source string) {
		cases, _ := read(source)
		for _, c := range cases {
			if _, err := c.Run(matchers.Index); err != nil {
				t.Fatal(err)
			}
		}
	})
}
