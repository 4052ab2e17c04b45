package web

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

type pageSeen struct {
	Alerts []struct{ Sequence int }
	Next   *int
	Last   int
	Epoch  string
}

// pages follows next to the end, and returns the sequences of each page.
func (b *bed) pages(query string) (pages [][]int) {
	b.Helper()
	for before := ""; ; {
		page := decode[pageSeen](b, b.get("/api/v1/alerts?"+query+before))
		sequences := []int{}
		for _, a := range page.Alerts {
			sequences = append(sequences, a.Sequence)
		}
		if pages = append(pages, sequences); page.Next == nil {
			return pages
		}
		before = fmt.Sprintf("&before=%d&epoch=%s", *page.Next, page.Epoch)
	}
}

func (b *bed) expectPages(query, want string) {
	b.Helper()
	if got := fmt.Sprint(b.pages(query)); got != want {
		b.Errorf("%s: got %s, want %s", query, got, want)
	}
}

func TestHistoryPagesNewestFirst(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.expectPages("", "[[]]")
	b.publish(9)
	b.expectPages("limit=4", "[[9 8 7 6] [5 4 3 2] [1]]")
	b.expectPages("limit=9", "[[9 8 7 6 5 4 3 2 1]]")
	b.expectPages("before=0", "[[]]")
	b.expectPages("before=3", "[[2 1]]")
	b.check(b.stream().Purge(t.Context(), jetstream.WithPurgeSequence(3)))
	b.check(b.stream().DeleteMsg(t.Context(), 9))
	b.check(b.stream().DeleteMsg(t.Context(), 5))
	b.expectPages("limit=3", "[[8 7 6] [4 3]]")
	if consumers := b.stream().CachedInfo().State.Consumers; consumers != 0 {
		t.Errorf("%d consumers were left behind", consumers)
	}

	page := decode[pageSeen](b, b.get("/api/v1/alerts"))
	if page.Last != 9 {
		t.Errorf("last is %d", page.Last)
	}
	b.recreateStream()
	b.expect(b.get("/api/v1/alerts?before=4&epoch="+page.Epoch), 410, "recreated")
}

func TestHistoryFilters(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.publishVaried()
	for query, want := range filterCases {
		got := slices.Concat(b.pages("limit=2&" + query)...)
		slices.Reverse(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}

func TestHistoryBoundsItsWork(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.scanned = readSize + 200 })
	b.publish(2, func(_ int, a *alert.Alert) { a.Symbol = "RARE" })
	b.publish(readSize + 199)
	b.expectPages("symbol=RARE", "[[2] [1]]")
}

func TestWrongQueriesAreNamed(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	for query, want := range map[string]string{
		"?symbols=AAPL":   `unknown parameter \"symbols\"`,
		"?kind=swop":      "choose from exact, swap",
		"?severity=high":  "choose from info",
		"?limit=0":        "from 1 to 1000",
		"?limit=1001":     "from 1 to 1000",
		"?before=-1":      "not a whole number",
		"?epoch=%21":      "not one that this API gave",
		"?rule=%zz":       "the query",
		"?after=3":        "unknown parameter",
		"/stream?after=x": "not a whole number",
		"/stream?limit=3": "unknown parameter",
		"?rule=" + strings.Repeat("a,", maxFilterValues+1): "at most 200",
	} {
		b.expect(b.get("/api/v1/alerts"+query), 400, want)
	}
	b.expect(b.get("/api/v1/alerts/stream", "Last-Event-ID", "abc"), 400, "Last-Event-ID")
}

func FuzzQuery(f *testing.F) {
	for query := range filterCases {
		f.Add(query + "&before=3&epoch=z")
	}
	f.Fuzz(func(t *testing.T, raw string) {
		q, err := parseQuery(raw, "before")
		if err != nil {
			return
		}
		if max(len(q.rules), len(q.symbols), len(q.kinds), len(q.severities)) > maxFilterValues+1 {
			t.Error("a filter past its limit")
		}
		if q.passes(&entry{}) {
			t.Error("passed a message that is no alert")
		}
		if before := q.numbers["before"]; before+1 < before {
			t.Error("a sequence that overflows")
		}
	})
}

func TestHistoryByFitAndID(t *testing.T) {
	b := newBed(t)
	b.publish(4, func(i int, a *alert.Alert) { a.Fit, a.Unpriced = []float64{0.9, 0.5, 0.95, 0}[i], i == 3 })
	type page struct {
		Alerts []struct {
			ID       string
			Sequence int
		}
	}
	got := decode[page](b, b.get("/api/v1/alerts?min_fit=0.9")).Alerts
	if len(got) != 2 || got[0].Sequence != 3 || got[1].Sequence != 1 {
		t.Fatalf("got %+v, want alerts 3 and 1", got)
	}
	if priced := decode[page](b, b.get("/api/v1/alerts?min_fit=-1")).Alerts; len(priced) != 3 {
		t.Errorf("got %+v, want the three that have a fit", priced)
	}
	if one := decode[page](b, b.get("/api/v1/alerts?id="+got[1].ID)).Alerts; len(one) != 1 || one[0] != got[1] {
		t.Errorf("got %+v, want alert 1", one)
	}
	b.expect(b.get("/api/v1/alerts?min_fit=97"), 400, "from -1 to 1")
	b.expect(b.get("/api/v1/alerts?min_fit=NaN"), 400, "from -1 to 1")
	b.expect(b.get("/api/v1/alerts?id=7"), 400, "32 digits")
}
