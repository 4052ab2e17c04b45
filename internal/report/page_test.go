package report

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

var tags = regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`)

// mustSay checks the page's words, with every tag and run of spaces as one space.
func mustSay(t *testing.T, page string, phrases ...string) {
	t.Helper()
	words := strings.Join(strings.Fields(tags.ReplaceAllString(strings.ReplaceAll(page, "&#43;", "+"), " ")), " ")
	for _, phrase := range phrases {
		if !strings.Contains(words, phrase) {
			t.Errorf("the page does not say %q:\n%.3000s", phrase, words)
		}
	}
	if bad := regexp.MustCompile(`NaN|Inf\b|Zgotmpl|%!`).FindString(page); bad != "" {
		t.Errorf("the page contains %s", bad)
	}
}

func TestPageOfASmallReplay(t *testing.T) {
	r := newReplay(t, parseRules(t, `
rules:
  - {name: dip, pattern: [2, 1, 3], tree: both, where: range_pct > 1}
  - {name: absent, pattern: [1, 2], symbols: [NOPE]}
  - {name: long, pattern: [1, 2, 3, 4, 5, 6, 7, 8, 9]}
`))
	r.play(every(6*time.Hour, "A", 90, 80, 100, 101, 95, 110))
	r.play(every(6*time.Hour, "B", 190, 180, 200, 206))
	tokyo := time.FixedZone("JST", 9*3600)
	o := Options{Horizons: Horizons{{Time: 6 * time.Hour}}, Location: tokyo, Input: "a.csv", Notes: []string{"2 rows skipped"}}
	page := r.page(o)
	mustSay(t, page,
		"a.csv 2025-03-03 23:30:00 to 2025-03-05 05:30:00, JST", "Ticks 10 Symbols 2 Rules 3 Alerts 3", "promises no profit", "2 rows skipped",
		"absent changes 0 – 0 selects none of the symbols", "long changes 0 – 0 no alert in 10 points",
		"3 alerts in 10 points, for 2 symbols, on 2 days", "where range_pct &gt; 1",
		"6h 2 +200 100% 0% 8 +395 63% 37% −195 ± ?", "past the end of the data: 1 alert, 2 points",
		"By day 2025-03-04 2 2025-03-05 1", "By symbol A 2 B 1", "By kind exact 3",
		"A 2025-03-04 11:30:00 101 80 Mar 3 23:30 Mar 4 11:30 exact · fit 1.000 Return from 100, bp 6h +100", "Return from 110, bp 6h –")
	if r.page(o) != page {
		t.Error("the same replay gave two pages")
	}
	if outside := regexp.MustCompile(`<script|<link|<img|src=|@import|href="[^#]|url\([^#]`).FindString(page); outside != "" {
		t.Errorf("the page is not self-contained: %s", outside)
	}
}

func TestPageOfABreakoutOnARange(t *testing.T) {
	r := newReplay(t, parseRules(t, `
rules:
  - name: retest
    sample: {pivots: 5..10}
    pattern: [1, 2]
    fit: 0.9
    levels: {top: "p[1]", stop: "p[0]", target: "p[1] + 10"}
    breakout: {above: top, within: 1h}
    hours: 09:30-16:00
    timezone: America/New_York
`))
	r.play(every(time.Minute, "A", 80, 100, 94, 101, 110))
	r.play(every(time.Minute, "B", 80, 100, 94, 107, 80))
	mustSay(t, r.page(Options{}), "sample {pivots: 5..10}", "fit 0.9 top p[1] stop p[0] target p[1] + 10",
		"breakout {above: top, within: 1h} hours 09:30-16:00 America/New_York", "2 alerts in 13 points", "alone 1 1 0 50% ± ? 80%")
}

func TestUsersTextStaysText(t *testing.T) {
	const markup = `"><b id=x>&amp;` + "\u202e\x00"
	all := parseRules(t, "rules: [{name: rise, pattern: [1, 2]}]")
	all[0].Name, all[0].Symbols = markup, rules.Selector{markup}
	all[0].Source = rules.Source{Description: markup, Where: markup}
	r := newReplay(t, all)
	r.play(every(time.Second, markup, 1, 2, 3))
	page := r.page(Options{Input: markup, Notes: []string{markup}})
	if strings.Contains(page, "<b id=x>") || strings.ContainsAny(page, "\u202e\x00") {
		t.Error("markup or a control character reached the page")
	}
	mustSay(t, page, `By symbol &#34;&gt;&lt;b id=x&gt;&amp;amp;\u202e\x00 `)
}

func TestExtremeInputsGiveASanePage(t *testing.T) {
	all := parseRules(t, "rules: [{name: any, sample: ticks, pattern: [1, 2, 3], errors: [swap, mismatch, insertion, deletion], repeat: every}]")
	aeons := every(0, "A", 1, 2, 3, 4)
	aeons[0].Time, aeons[3].Time = math.MinInt64+1, math.MaxInt64
	for name, c := range map[string]struct {
		ticks []tick.Tick
		want  string
	}{
		"no tick":     {nil, "Ticks 0"},
		"one tick":    {every(0, "A", 1), "no alert in 1 point"},
		"one instant": {every(0, "A", 5, 5, 5, 5), "past the end of the data: 3 alerts, 4 points"},
		"zeros":       {every(time.Second, "A", 0, 0, 0, 0), "at a price of zero: 2 alerts, 3 points"},
		"negative":    {every(time.Second, "A", -5, -4, -2), "1s 1 +5,000 100% 0%"},
		"huge":        {every(time.Second, "A", -math.MaxFloat64, 5e-324, math.MaxFloat64, -math.MaxFloat64, 1), "below zero"},
		"all of time": {aeons, "Alerts per decade"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newReplay(t, all)
			r.play(c.ticks)
			mustSay(t, r.page(Options{}), c.want)
		})
	}
}

func TestPageIsBoundedWithManyRules(t *testing.T) {
	model := parseRules(t, "rules: [{name: rise, pattern: [1, 2, 3], errors: [mismatch]}]")[0]
	all := make([]*rules.Rule, 10_000)
	for i := range all {
		rule := *model
		rule.Name = fmt.Sprint("rule", i)
		all[i] = &rule
	}
	r := newReplay(t, all)
	r.play(every(time.Second, "A", 1, 2, 3, 2))
	page := r.page(Options{})
	mustSay(t, page, "Rules 10,000 Alerts 10,000", "leaves out 9,000 rules with 9,000 alerts", "Only the first 100 have a section")
	if sections := strings.Count(page, `class="rule"`); sections != MaxDetailed || len(page) > 1<<20 {
		t.Errorf("%d sections in %d bytes", sections, len(page))
	}
}

func TestLongBreakdownsAreSummedUp(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: rise, pattern: [1, 2], repeat: every}]"))
	for i := range 10 { // symbol i rises i+1 times, a day apart
		r.play(every(day, fmt.Sprint("S", i), []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}[:i+2]...))
	}
	page := r.page(Options{})
	mustSay(t, page, "By symbol S9 10 S8 9", "S3 4 3 other symbols 6", "busiest first 2025-03-04 10 2025-03-05 9", "3 other days 6", "Alerts per day")
	if n := strings.Count(page, "<figure>"); n != maxExamples {
		t.Errorf("%d charts, want %d", n, maxExamples)
	}
}

func TestEveryKindIsDrawn(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: v, pattern: [5, 3, 1, 2, 4], errors: [swap, mismatch, insertion, deletion], repeat: every}]"))
	r.play(every(time.Second, "A", walk(1, 2000)...))
	mustSay(t, r.page(Options{}), "exact · fit", "swap : points", "mismatch : point", "insertion : point", "deletion : point")
}

func TestPricesAreShownWithoutNoise(t *testing.T) {
	for value, want := range map[float64]string{
		252.785003662109: "252.785", 0.30000000000000004: "0.3", 1.305e-05: "0.00001305", 61685.99: "61685.99",
		123456792: "123456792", -37.63: "-37.63", 0: "0", 1e300: "1e+300",
	} {
		if got := price(value); got != want {
			t.Errorf("price(%v) = %s, want %s", value, got, want)
		}
	}
}

func TestTimelineFollowsTheCalendar(t *testing.T) {
	for _, c := range []struct {
		zone, first string
		span        time.Duration
		unit, start string
	}{
		{"UTC", "2024-03-01 14:30:07", 0, "second", "2024-03-01 14:30:07"},
		{"Asia/Kolkata", "2024-03-01 09:15:00", 3 * day, "hour", "2024-03-01 09:00:00"},
		{"America/Sao_Paulo", "2018-11-01 10:00:00", 30 * day, "day", "2018-11-01 00:00:00"}, // 4 November had no midnight
		{"America/New_York", "2024-03-03 10:00:00", 365 * day, "week", "2024-02-26 00:00:00"},
		{"UTC", "2019-05-20 00:00:00", 2000 * day, "month", "2019-05-01 00:00:00"},
		{"UTC", "1962-05-20 00:00:00", 20000 * day, "year", "1962-01-01 00:00:00"},
	} {
		zone, err := time.LoadLocation(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		first, _ := time.ParseInLocation(time.DateTime, c.first, zone)
		line := newTimeline(first, first.Add(c.span))
		if start := line.starts[0].Format(time.DateTime); line.unit.name != c.unit || start != c.start {
			t.Errorf("%+v: by %s from %s", c, line.unit.name, start)
		}
		if got := line.bin(first.Add(c.span)); got != len(line.starts)-1 || line.bin(first) != 0 {
			t.Errorf("%+v: the end falls in bin %d of %d", c, got, len(line.starts))
		}
	}
}
