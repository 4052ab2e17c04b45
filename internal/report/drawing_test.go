package report

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/chart"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

func TestTheDifferenceIsMarkedAtItsTime(t *testing.T) {
	// A unit of time is a unit of width.
	points := []series.Point{{Time: 10, Price: 4}, {Time: 12, Price: 1}, {Time: 100, Price: 2}, {Time: 160, Price: 3}}
	for _, c := range []struct {
		kind       matchers.Kind
		at, length int
		want       []float64
	}{
		{matchers.Exact, 0, 4, nil}, {matchers.Swap, 2, 4, []float64{100, 160}}, {matchers.Mismatch, 0, 4, []float64{10}},
		{matchers.Insertion, 1, 3, []float64{12}}, {matchers.Deletion, 2, 5, []float64{56}}, {matchers.Deletion, 4, 5, []float64{210}},
	} {
		e := &example{to: plotWidth, path: chart.NewThinner(0, plotWidth, 1)}
		e.Alert = alert.Alert{Kind: c.kind, Time: 160, Points: points, Pattern: []float64{5, 1, 2, 3, 4}[:c.length]}
		var got []float64
		for _, mark := range draw(e, c.at, nil, time.UTC).Marks {
			got = append(got, mark.X)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s at %d is marked at %v, want %v", c.kind, c.at, got, c.want)
		}
	}
}

func TestChartHasThePathAroundTheMatchAndItsLevels(t *testing.T) {
	r := newReplay(t, parseRules(t, `rules: [{name: peak, pattern: [1, 3, 2], tree: both, where: first == 10, levels: {trend: "line(0, 2)", stop: "p[1]"}}]`))
	// The match takes 10 seconds, so the chart runs from second 1 to second 22.
	r.play(every(time.Second, "A", 99, 12, 12, 12, 12, 10, 10, 10, 10, 10, 20, 20, 20, 20, 20, 15, 15, 15, 15, 15, 15, 15, 30, 99))
	page := r.page(Options{})
	for _, want := range []string{
		`class="path" points="0,150.8 16.2,150.8 `, ` 323.8,128 340,14"`,
		`"level stop"><path d="M64.8 90L340 90"/>`, `"level "><path d="M64.8 166L340 101.4"/>`,
		`class="dotted" points="64.8,166 145.7,90 226.7,128"`, `class="shape" points="64.8,166 145.7,90 226.7,128"`,
	} {
		if !strings.Contains(page, want) {
			t.Errorf("no %s in\n%s", want, page[strings.Index(page, "<figure>"):])
		}
	}
}

func TestCaptionNamesTheSpike(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: v, pattern: [9, 7, 5, 3, 1, 2, 4, 6, 8], errors: [mismatch]}]"))
	r.play(every(time.Second, "A", 19, 17, 15, 13, 11, 12, 5, 16, 18))
	mustSay(t, r.page(Options{}), "point 7 differs")
}

func TestLabelsKeepRealDigitsOnly(t *testing.T) {
	p := &plot{low: 8000 / 2, high: 8400 / 2}
	for value, want := range map[float64]string{8317.70012474: "8317.7", 8317.75: "8317.75", 8317: "8317"} {
		if got := p.label(value); got != want {
			t.Errorf("%v is labelled %s, want %s", value, got, want)
		}
	}
}
