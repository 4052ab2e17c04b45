package web

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/live"
	"ctwatch/internal/prices"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func TestPrices(t *testing.T) {
	b := newBed(t)
	var asked prices.Request
	var failure error
	b.set(func() {
		b.status.Topics = []string{"quotes", "tick*"}
		b.prices = func(_ context.Context, r prices.Request) (*prices.Path, error) {
			b.set(func() { asked = r })
			return &prices.Path{Points: []series.Point{{Time: 2e9, Price: 5}}, Coverage: 0.5, Gone: true, Begins: 2e9, Open: true}, locked(b, &failure)
		}
	})
	const route = "/api/v1/prices?topic=ticks&partition=2&symbol=A%2CB&from=1970-01-01T00:00:01Z"
	b.expect(b.get(route+"&offset=7"), 200,
		`{"points":[{"time":"1970-01-01T00:00:02Z","price":5}],"complete":false,"coverage":0.5,"gone_before":"1970-01-01T00:00:02Z","next":0}`)
	want := prices.Request{Source: tick.Source{Topic: "ticks", Partition: 2}, Symbol: "A,B", From: 1e9, To: prices.NoEnd, Near: 7, MaxBytes: prices.MaxBytes}
	if got := locked(b, &asked); got != want {
		t.Errorf("asked for %+v, want %+v", got, want)
	}
	for query, problem := range map[string]string{
		strings.Replace(route, "ticks", "payroll", 1): "does not watch",
		strings.Replace(route, "ticks", "tick*", 1):   "does not watch",
		route + "&lead=5":                      "unknown parameter",
		route + "&scale=0.3%25":                "not a timeframe",
		route + "&scale=1h,4h":                 "not a timeframe",
		route + "&scale=1d/3&trail=501":        "at most 500",
		strings.Replace(route, "A%2CB", "", 1): "symbol is needed",
		route + "&to=noon":                     "is not a time",
		route + "&to=0001-01-01T00:00:00Z":     "later than to",
		route + "&offset=-1":                   "whole number",
		route + "&max_bytes=999999999999":      "max_bytes is from",
		route + "&form=x":                      "unknown parameter",
	} {
		b.expect(b.get(query), 400, problem)
	}
	b.set(func() { failure = prices.ErrBusy })
	b.expect(b.get(route), 429, "too many charts")
	b.set(func() { failure = errors.New("no broker") })
	b.expect(b.get(route), 503, "no broker")
}

func TestCandlesAreThoseOfTheAlertsRule(t *testing.T) {
	b := newBed(t)
	var asked prices.Request
	b.set(func() {
		b.status.Topics = []string{"ticks"}
		b.rules.Rules = must(rules.Parse("rules.yaml", []byte(`rules:
  - {name: top, pattern: [5, 1, 5], sample: {candles: [1h, 1d], grace: 2s}, hours: "09:30-16:00", timezone: America/New_York}`)))
		b.prices = func(_ context.Context, r prices.Request) (*prices.Path, error) {
			b.set(func() { asked = r })
			candle := series.Candle{Time: 2e9, Open: 2, High: 4, Low: 1, Close: 3, Volume: 9}
			return &prices.Path{Candles: []prices.Candle{{Candle: candle, Partial: true}}, Short: true}, nil
		}
	})
	const route = "/api/v1/prices?topic=ticks&partition=0&symbol=A&from=2024-03-01T00:00:00Z&lead=20&trail=5&"
	for query, want := range map[string]string{
		"scale=1d/3&rule=top&start=2024-03-01T14:30:00Z":  "14:30 for 6h30m0s, grace 2s, guessed false",
		"scale=1h/3&rule=top":                             "17:30 for 1h0m0s, grace 2s, guessed false",
		"scale=1d/3&rule=gone&start=2024-03-01T00:00:00Z": "00:00 for 24h0m0s, grace 0s, guessed true",
		"scale=1h/3&rule=gone&start=2024-03-01T14:30:00Z": "17:30 for 1h0m0s, grace 0s, guessed true",
		"scale=1d/3&rule=top&start=2024-03-01T05:00:00Z":  "05:00 for 24h0m0s, grace 0s, guessed true", // it had no hours then
	} {
		answer := b.get(route + query)
		b.expect(answer, 200, `"candles":[{"time":"1970-01-01T00:00:02Z","open":2,"high":4,"low":1,"close":3,"volume":9,"partial":true}]`)
		r := locked(b, &asked)
		start, end := r.Candles.Bar(time.Date(2024, 3, 4, 18, 0, 0, 0, time.UTC).UnixNano())
		got := fmt.Sprintf("%s for %v, grace %v, guessed %v", utc(start).Format("15:04"), time.Duration(end-start), r.Candles.Grace, decode[pricesReply](b, answer).Guessed)
		if got != want || r.Lead != 20 || r.Trail != 5 {
			t.Errorf("%s: got %s, with margins of %d and %d; want %s", query, got, r.Lead, r.Trail, want)
		}
	}
}

func FuzzPricesQuery(f *testing.F) {
	f.Add("topic=t&partition=0&symbol=A&from=2024-03-01T14:30:00Z&scale=1w/3&rule=r&start=2024-03-01T14:30:00Z&lead=9&trail=1")
	f.Add("topic=t&partition=0&symbol=A&from=2024-03-01T14:30:00Z&to=9999-03-01T14:30:00Z&offset=1&after=2&max_bytes=65536")
	f.Fuzz(func(t *testing.T, query string) {
		r, _, err := parsePrices(query, []string{"t"}, nil)
		if err == nil && (r.Source.Topic != "t" || r.From > r.To || r.MaxBytes > prices.MaxCandleBytes || min(r.Near, r.After, int64(r.Source.Partition)) < 0) {
			t.Errorf("accepted %+v", r)
		}
	})
}

func TestSlopes(t *testing.T) {
	b := newBed(t)
	b.set(func() {
		b.rules.Rules = must(rules.Parse("rules.yaml", []byte(`rules:
  - name: top
    pattern: [1, 5, 2]
    levels: {neck: "line(0, 2)", stop: "p[1]", under: 'neck - atr("1m", 5)', scaled: 'neck * atr("1m", 5)', edited: "line(0, 1)"}`)))
	})
	const body = `{"rule":"top","kind":"exact","time":"2024-03-01T00:00:30Z","pattern":[1,5,2],
		"points":[{"time":"2024-03-01T00:00:00Z","price":100},{"time":"2024-03-01T00:00:10Z","price":120},{"time":"2024-03-01T00:00:20Z","price":110}],
		"levels":{"neck":115,"stop":120,"under":112,"scaled":300,"edited":7,"dropped":1}}`
	post := func(changes ...string) answer {
		return b.do(http.MethodPost, "/api/v1/slopes", strings.NewReplacer(changes...).Replace(body))
	}
	b.expect(post(), 200, `{"slopes":{"neck":0.5,"under":0.5}}`)
	b.expect(post(`"top"`, `"other"`), 200, `{"slopes":{}}`)
	b.expect(post(`"exact"`, `"deletion"`), 400, "do not agree")
	b.expect(post(`"exact"`, `"mismatch","at":3`), 400, "do not agree")
	b.expect(post("{", strings.Repeat(" ", maxAlertBody)), 400, "at most 128 KiB")
}

// waitingAt is a partition whose symbols, at 100, wait for a fall to these levels.
func waitingAt(partition int, levels ...float64) func(context.Context) ([]*live.Waiting, int) {
	list := &live.Waiting{Source: tick.Source{Topic: "ticks", Partition: partition}}
	for _, level := range levels {
		list.Matches = append(list.Matches, engine.Waiting{
			Alert: alert.Alert{
				Rule: "top", Symbol: fmt.Sprint("S", level), Severity: "info", TriggerPrice: 100, Fit: level / 100, Pattern: []float64{1, 2},
				Points: make([]series.Point, 2), Levels: []alert.Level{{Name: "neck", Price: level}, {Name: "stop", Price: 100.01}},
			},
			Exits: map[string]string{"below": "neck", "unless_above": "stop"},
		})
	}
	return func(context.Context) ([]*live.Waiting, int) { return []*live.Waiting{list}, 2 }
}

func TestWaitingOfTheWholeGroup(t *testing.T) {
	b := newBed(t)
	b.set(func() { b.waiting = waitingAt(0, 90, 99) })
	b.expect(b.get("/api/v1/waiting"), 200, `"total":2,"covered":["ticks/0"],"partitions":2`)

	many := []float64{95}
	for i := range 300 {
		many = append(many, float64(i)/10)
	}
	b.startOther(func(backend *Backend) { backend.Waiting = waitingAt(1, many...) })
	var got waitingReply
	b.until("the other answers", func() bool {
		got = decode[waitingReply](b, b.get("/api/v1/waiting"))
		return len(got.Covered) == 2
	})
	if m := got.Matches; got.Total != 303 || len(m) != maxWaiting || m[0].Symbol != "S99" || m[1].Symbol != "S95" || m[2].Symbol != "S90" || m[0].Distance != 1 {
		t.Errorf("got %d of %d, first %+v", len(m), got.Total, m[:3])
	}
	b.expect(b.get("/api/v1/waiting?min_fit=0.5&symbol=!S99"), 200, `"total":2,`)
	b.expect(b.get("/api/v1/waiting?limit=1"), 400, "unknown parameter")
	if n := len(got.within(10_000)); n > 10_000 || n < 4000 {
		t.Errorf("an answer within 10,000 bytes has %d", n)
	}
}

func TestWaitingListsAnOccurrenceOnce(t *testing.T) {
	match := func(rule, scale string, from, to int64, level float64) engine.Waiting {
		return engine.Waiting{
			Alert: alert.Alert{
				Rule: rule, Symbol: "A", Scale: scale, Direction: alert.Down, Severity: "info", TriggerPrice: 100, Pattern: []float64{1, 2},
				Points: []series.Point{{Time: from}, {Time: to}}, Swings: []series.Swing{{}, {Gap: 9}}, Age: 3, Levels: []alert.Level{{Name: "neck", Price: level}},
			},
			Exits: map[string]string{"below": "neck"}, CandlesLeft: 4,
		}
	}
	list := &live.Waiting{Source: tick.Source{Topic: "ticks"}, Matches: []engine.Waiting{
		match("top", "1h/2", 100, 200, 90),
		match("top", "1h/3", 100, 200, 90),
		match("top", "4h/1", 96, 192, 91),  // the same peaks, in longer candles
		match("top", "1h/1", 180, 200, 80), // a small shape within the large one
		match("other", "1h/5", 100, 200, 70),
	}}
	b := newBed(t)
	b.set(func() { b.waiting = func(context.Context) ([]*live.Waiting, int) { return []*live.Waiting{list}, 1 } })
	answer := b.get("/api/v1/waiting")
	var scales []string
	for _, m := range decode[waitingReply](b, answer).Matches {
		scales = append(scales, m.Scale)
	}
	if got := strings.Join(scales, " "); got != "4h/1 1h/1 1h/5" {
		t.Errorf("listed %s", got)
	}
	for _, part := range []string{`"total":3`, `"direction":"down"`, `"price":0,"candle":9}],"candle":12`, `"candles_left":4`} {
		b.expect(answer, 200, part)
	}
}

func TestAlertsPerMinute(t *testing.T) {
	now := time.Now()
	for _, c := range []struct {
		name               string
		size, read, stored uint64 // one alert a second, up to now
		want               float64
	}{
		{"a longer history", 500, 200, 200, 60},
		{"a young stream", 500, 20, 20, 20},
		{"more than the ring holds", 31, 200, 200, 62},
		{"the hub a little behind", 500, 190, 200, 60},
		{"the hub far behind", 500, 100, 200, math.NaN()},
		{"no alert", 500, 0, 0, 0},
	} {
		r := newRing(c.size)
		r.reset(cursor{epoch: 1})
		for n := uint64(1); n <= c.read; n++ {
			r.add(&entry{sequence: n, stored: now.Add(-time.Duration(c.stored-n) * time.Second)})
		}
		if got := r.perMinute(extent{1, 1, c.stored, now}); (got == nil) != math.IsNaN(c.want) || got != nil && *got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
	b := newBed(t)
	b.publish(45)
	b.listen("")
	b.until("the rate is known", func() bool { return strings.Contains(b.get("/api/v1/status").body, "alerts_per_minute") })
	b.expect(b.get("/api/v1/status"), 200, `"alerts_per_minute":45`)
}
