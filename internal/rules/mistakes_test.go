package rules

import (
	"fmt"
	"strings"
	"testing"
)

// mistake is a whole file, or lines to add to a valid rule from line 4 on, and
// the start of its only problem.
type mistake struct{ source, want string }

func (m mistake) file() string {
	if lines, ok := strings.CutPrefix(m.source, "+"); ok {
		return "rules:\n  - name: a\n    pattern: [3, 1, 2]\n    " + lines + "\n"
	}
	return m.source
}

var mistakes = []mistake{
	{"", ` the file is empty`},
	{"```yaml\nrules: []", `1:1: not valid YAML at "`},
	{"version:\u00a01\nrules: []", `1:9: not valid YAML: this is a non-breaking space`},
	{"rules: []", ` no rules`},
	{"rules:", `1:7: rules has no value`},
	{"- name: a", `1:1: a rule file starts with "rules:"`},
	{"rule: []", `1:1: unknown section "rule" (did you mean "rules"?)`},
	{"rules: {name: a}", `1:8: rules must be a list, not a mapping`},
	{"rules: [a]", `1:9: a rule must be a mapping`},
	{"rules: [{new: 1}]\nversion: 2", `2:10: version 2 needs a newer ctwatch`},
	{"version: one", `1:10: version "one" is not a version`},
	{"rules: [{pattern: [1, 2]}]", `1:9: the rule has no "name"`},
	{"rules: [{name: a}]", `1:9: rule "a": the rule needs a "pattern" or a "shape"`},
	{`rules: [{name: "", shape: v-top}]`, `1:16: name is empty`},
	{`rules: [{name: "a\nb", shape: v-top}]`, `1:16: name "a\nb" holds an invisible character`},
	{"rules: [{name: " + strings.Repeat("n", 129) + ", shape: v-top}]", `1:16: name "nnn`},
	{"rules: [{name: a, pattern: [1]}]", `1:28: rule "a": a pattern has 2 to 512 points; this one has 1`},
	{"rules: [{name: a, pattern: [" + strings.Repeat("1,", 513) + "]}]", `1:28: rule "a": a pattern has 2 to 512 points; this one has 513`},
	{"rules: [{name: a, pattern: [1, .nan]}]", `1:32: rule "a": pattern: ".nan" is not a finite number`},
	{"rules: [{name: a, pattern: [1, Inf]}]", `1:32: rule "a": pattern: "Inf" is not a finite number`},
	{"rules: [{name: a, pattern: [1 2 3]}]", `1:29: rule "a": pattern: "1 2 3" is not a finite number; put commas`},
	{"rules: [{name: a, pattern: [1, 2], errors: [swap]}]", `1:44: rule "a": errors need a pattern of at least 3 points`},
	{"rules: [{name: a, shape: doubletop}]", `1:26: rule "a": shape: unknown value "doubletop" (did you mean "double-top"?)`},
	{"rules: [{name: a, shape: v-top, tree: min}]", `1:39: rule "a": a shape brings its own "tree"`},
	{"+shape: v-top", `4:12: rule "a": a rule has a "pattern" or a "shape", not both`},
	{"+colldown: 5m", `4:5: rule "a": unknown field "colldown" (did you mean "cooldown"?)`},
	{"+pattern: [1, 2]", `4:5: "pattern" is already set on line 3`},
	{"+tree: mx", `4:11: rule "a": tree: unknown value "mx" (did you mean "max"?)`},
	{"+errors: [swap, insert]", `4:20: rule "a": errors: unknown value "insert"`},
	{"+errors: swap, mismatch", `4:13: rule "a": errors: write several values as a list`},
	{"+repeat: always", `4:13: rule "a": repeat: unknown value "always"; choose from once, every`},
	{"+severity: Warning", `4:15: rule "a": severity: unknown value "Warning" (did you mean "warning"?)`},
	{"+cooldown: 5", `4:15: rule "a": cooldown: "5" needs a unit`},
	{"+cooldown: -5m", `4:15: rule "a": cooldown: "-5m" is negative`},
	{"+cooldown: 5 min", `4:15: rule "a": cooldown: "5 min" is not a length of time`},
	{"+sample: {candles: []}", `4:23: rule "a": candles: "" is not a length of time`},
	{"+sample: {candles: [1d, 24h]}", `4:23: rule "a": candles: 1d is there twice`},
	{"+sample: {candles: 36h}", `4:23: rule "a": candles: a candle of more than a day must be whole days`},
	{"+sample: {candles: [1m, 2m, 3m, 4m, 5m, 6m, 7m, 8m, 9m, 1h, 2h, 3h, 4h]}", `4:23: rule "a": candles: there are more than the limit of 12`},
	{"+sample: {candles: 1d, strength: 4}", `4:37: rule "a": strength: "4" is not one of 1, 2, 3, 5`},
	{"+sample: {candles: 1d, strength: 10..2}", `4:37: rule "a": strength: "10..2" is not one of`},
	{"+sample: {bars: 1d, strength: 3}", `4:34: rule "a": strength belongs to the swings of candles`},
	{"+where: stood[0] > 5", `4:12: rule "a": n, leg, stood, wick, shortfall, strength, tolerance, the names`},
	{"+where: high - low > atr(14)", `4:12: rule "a": n, leg, stood, wick, shortfall, strength, tolerance, the names`},
	{"+levels: {a: low}\n    breakout: {below: a, by: touch}", `5:15: rule "a": any tick beyond a level breaks out here`},
	{"+sample: {candles: 1d}\n    tolerance: 2", `5:16: rule "a": tolerance would change nothing`},
	{"rules: [{name: a, shape: double-top, tolerance: 2}]", `1:49: rule "a": tolerance works only on candles`},
	{"rules: [{name: a, shape: rectangle, tolerance: 0}]", `1:48: rule "a": tolerance is a factor from 0.1 to 10`},
	{"rules: [{name: a, shape: rectangle, sample: ticks}]", `1:26: rule "a": the shape rectangle is defined only on candles`},
	{"+patterns: [[1, 2]]", `4:15: rule "a": a rule has one "pattern" or a list of "patterns"`},
	{"rules: [{name: a, patterns: []}]", `1:29: rule "a": patterns lists 1 to 256 patterns`},
	{"rules: [{name: a, patterns: [[1, 3, 2, 4], [1, 3, 2]], where: 'p[3] > 0'}]", `1:66: rule "a": where: "p[3]" is out of range`},
	{"+sample: tick", `4:13: rule "a": sample: unknown value "tick" (did you mean "ticks"?)`},
	{"+sample: {bars:1m}", `4:14: rule "a": "bars:1m" needs a space after the colon`},
	{"+sample: {bars: 0s}", `4:20: rule "a": bars: the interval must be above zero`},
	{"+sample: {bars: 1m, volume: 5}", `4:13: rule "a": sample takes exactly one of`},
	{"+sample: {pivots: 0.001%..100%}", `4:22: rule "a": pivots: "0.001%..100%" holds 31 scales, more than the limit of 30`},
	{"+sample: {pivots: 3.5..4.5}", `4:22: rule "a": pivots: "3.5..4.5" holds no scale`},
	{"+sample: {pivots: 0.1..3%}", `4:22: rule "a": pivots: "0.1..3%" mixes a share and an amount`},
	{"+sample: {pivots: 3..1}", `4:22: rule "a": pivots: "3..1" runs backwards`},
	{"+sample: {pivots: 1...3}", `4:22: rule "a": pivots: "1...3" is not a range`},
	{"+sample: {pivots: 1%, grace: 1s}", `4:33: rule "a": grace closes bars`},
	{"+fit: 97", `4:10: rule "a": fit is a correlation`},
	{"+hours: 9-16", `4:12: rule "a": hours: "9-16" is not two times of day`},
	{"+sample: {candles: 1h}\n    where: sma(\"36h\", 3) > 0", `5:12: rule "a": a candle of more than a day must be whole days`},
	{"+sample: {bars: 36h}\n    hours: 09:30-16:00", `5:12: rule "a": with hours, a bar of more than a day must be whole days`},
	{"+levels: {a: low > 1}", `4:21: rule "a": level "a": the level gives true or false; it must give a number`},
	{"+levels: {a: b, b: low, c: a}", `4:17: rule "a": level "a": unknown name "b"`},
	{"+breakout: {below: neck}", `4:15: rule "a": breakout names levels, and the rule has none`},
	{"+levels: {neck: low}\n    breakout: {below: nek}", `5:23: rule "a": below: unknown value "nek" (did you mean "neck"?)`},
	{"+levels: {neck: low}\n    breakout: {unless_below: neck}", `5:15: rule "a": breakout needs "below" or "above"`},
	{"+levels: {neck: low}\n    breakout: {below: neck, within: 0x}", `5:37: rule "a": within: "0x" is not a multiple above zero`},
	{"+levels: {a: 'line(0, 2)', b: 'min(a, low)'}\n    breakout: {below: b}", `5:15: rule "a": breakout: the level "b" bends in time`},
	{"+sample: {volume: 0}", `4:22: rule "a": volume: the size must be above zero`},
	{"+sample: {pivots: -1%}", `4:22: rule "a": pivots: "-1%" is not a share or an amount above zero`},
	{"+symbols: []", `4:14: rule "a": symbols is an empty list`},
	{"+symbols:", `4:13: rule "a": symbols has no value`},
	{"+symbols: [NULL]", `4:15: rule "a": symbol: YAML reads an unquoted "NULL" as no value`},
	{`+symbols: ["!*"]`, `4:15: rule "a": symbols: "!*" excludes every symbol`},
	{"+symbols: [*USD]", `4:15: YAML reads "*USD" as an alias`},
	{"+symbols: [*]", `4:15: not valid YAML at "*": put a glob that starts with * in quotes`},
	{"+symbols: [BTC*, !BTCDOWN*]", `4:21: not valid YAML at "!BTCDOWN*": put a value that starts with ! in quotes`},
	{"+symbols:\n      - !BTCDOWN*", `5:9: rule "a": symbol: YAML reads an unquoted "!BTCDOWN*" as a tag`},
	{"+where: ! within(first, last, 1)", `4:12: rule "a": where: YAML reads an unquoted "!" as a tag`},
	{"+where: low > 1 ? true : false", `4:12: not valid YAML at "low > 1 ? true : false": write this condition on a line of its own`},
	{`+where: "09:30" <= time_of_day`, `4:12: not valid YAML at "\"09:30\" <= time_of_day": write this condition on a line of its own`},
	{"+where: p[3] > 1", `4:14: rule "a": where: "p[3]" is out of range`},
	{"+where: >\n      low > 1 and\n      hihg > 2", `6:7: rule "a": where: unknown name "hihg" (did you mean "high"?)`},
	{"+timezone: Local", `4:15: rule "a": timezone: "Local" would differ`},
	{"+timezone: America/NewYork", `4:15: rule "a": timezone: unknown zone "America/NewYork" (did you mean "America/New_York"?)`},
	{"+labels: {a: [1]}", `4:17: rule "a": label "a" must be a single value, not a list`},
	{"+labels: {a: " + strings.Repeat("v", 1025) + "}", `4:17: rule "a": label "a" "vvv`},
	{"+tree: min\n   cooldown: 5m\n# a\n# b\n    repeat: once", `5: not valid YAML: did not find expected '-' indicator; check the indentation`},
	{"+cooldown:5m\n    tree: min", `4: not valid YAML: could not find expected ':'; a field needs a colon and a space`},
	{"+errors: [swap\n    tree: min", `4: not valid YAML: did not find expected ',' or ']'; is a bracket or quote left open`},
	{"+description: note: this", `4:18: not valid YAML at "note: this": put a value that holds a colon in quotes`},
	{"rules:\n\t- name: a", `2:1: not valid YAML at "\t": YAML is indented with spaces`},
	{"rules:\n  - name: a\n    pattern: [1,\u00a02]\n", `3:17: rule "a": pattern: "\u00a02" is not a finite number`},
	{"+symbols: [“BTC*”]", `4:15: rule "a": symbols: "“BTC*”" has curly quotes`},
	{"rules: [&r {<<: [*r, *r], name: a, shape: v-top}]", `1:9: merge keys (<<) form a loop`},
}

func TestEachMistakeGivesOneClearProblem(t *testing.T) {
	for _, c := range mistakes {
		_, err := Parse("r.yaml", []byte(c.file()))
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "r.yaml:"+c.want) || strings.Contains(got, "\n") {
			t.Errorf("%.60q\n got %s\nwant r.yaml:%s", c.source, got, c.want)
		}
	}
}

func TestAllMistakesComeAtOnceInOrder(t *testing.T) {
	_, err := Parse("r.yaml", []byte(`rules:
  - name: a
    severity: high
    pattern: [1, x, y]
  - name: a
    where: lo > 1 and hi < 2
    shape: v
`))
	var lines []string
	for line := range strings.Lines(fmt.Sprint(err)) {
		lines = append(lines, strings.Split(line, ":")[1])
	}
	if got := strings.Join(lines, " "); got != "3 4 4 5 6 6 7" {
		t.Errorf("problems on lines %s:\n%v", got, err)
	}
}

func TestAliasesCannotExpandWithoutBound(t *testing.T) {
	source := "x-text: &text " + strings.Repeat("x", 1<<20) + "\nrules:\n" + strings.Repeat("  - {description: *text}\n", 200)
	if _, err := Parse("r.yaml", []byte(source)); !strings.Contains(fmt.Sprint(err), "with aliases written out") {
		t.Errorf("got %.200v", err)
	}
}

func TestProblemsAreCapped(t *testing.T) {
	_, err := Parse("r.yaml", []byte("rules: ["+strings.Repeat("x,", 1500)+"]"))
	if got := fmt.Sprint(err); !strings.HasSuffix(got, "and 500 more problems") || strings.Count(got, "\n") != 1000 {
		t.Errorf("got ...%s", got[max(len(got)-100, 0):])
	}
}
