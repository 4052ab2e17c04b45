package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// tape is a tick.Reader of one batch, after which it ends with end.
type tape struct {
	batch *tick.Batch
	end   func(context.Context) error
}

func (t *tape) Close() error { return nil }

func (t *tape) Next(ctx context.Context) (batch *tick.Batch, err error) {
	batch, t.batch = t.batch, nil
	if batch == nil {
		err = t.end(ctx)
	}
	return batch, err
}

// record makes the recent ticks those prices, for each of two symbols.
func (b *bed) record(prices []float64, end func(context.Context) error) {
	batch, source := &tick.Batch{}, &tick.Source{Topic: "ticks"}
	for i, price := range prices {
		for _, symbol := range []string{"AAPL", "MSFT"} {
			batch.Ticks = append(batch.Ticks, tick.Tick{Symbol: []byte(symbol), Time: int64(i+1) * 1e9, Price: price})
			batch.At = append(batch.At, tick.Position{Source: source, Offset: int64(len(batch.At))})
		}
	}
	b.set(func() { b.recent = func(context.Context, int) (tick.Reader, error) { return &tape{batch, end}, nil } })
}

func atEOF(context.Context) error { return io.EOF }

const vee = `{"pattern":[5,3,1,2,4],"tree":"both","symbols":["AAPL"],"min_range_pct":10}`

func TestPreviewFindsAShape(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	deep, shallow := []float64{150, 130, 110, 120, 140}, []float64{105, 103, 101, 102, 104}
	b.record(slices.Repeat(slices.Concat(deep, shallow), 130), atEOF)
	got := decode[previewReply](b, b.do("POST", "/api/v1/preview", vee))
	if got.Matches != 130 || got.ByKind["exact"] != 130 || len(got.Alerts) != maxPreviewAlerts || !got.Complete ||
		got.Ticks != 2600 || got.Points != 1300 || got.Symbols != 1 || got.From.Unix() != 1 || got.To.Unix() != 1300 {
		got.Alerts = nil
		t.Fatalf("got %+v", got)
	}
	if newest := must(alert.Parse(got.Alerts[0])); newest.Symbol != "AAPL" || newest.Time != 1295e9 {
		t.Errorf("the first alert is %+v", newest)
	}
	if last := b.stream().CachedInfo().State.LastSeq; last != 0 {
		t.Errorf("a preview published %d alerts", last)
	}
}

func TestPreviewChoosesAFitAndListsTheBestFirst(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	var prices []float64
	for i := range 200 { // ever less like the drawing, at two sizes
		for _, height := range []float64{0, 6, 3, 10 + float64(i)/20, 3, 6} {
			prices = append(prices, 1000+height*float64(1+i%2*9))
		}
	}
	b.record(prices, atEOF)
	got := decode[previewReply](b, b.do("POST", "/api/v1/preview?order=best", `{"stroke":[0,3,6,3,10,3,6],"symbols":["AAPL"],"rate":"4/minute"}`))
	if got.Choice == nil || got.Choice.ByWalk || got.Matches < 70 || got.Matches > 80 || // in 20 minutes
		!strings.Contains(got.YAML, fmt.Sprintf("fit: %v\n", got.Choice.Fit)) {
		t.Fatalf("got %d matches by %+v of\n%s", got.Matches, got.Choice, got.YAML)
	}
	var fits []float64
	scales := map[string]bool{}
	for _, raw := range slices.Backward(got.Alerts) {
		a := must(alert.Parse(raw))
		fits, scales[a.Scale] = append(fits, a.Fit), true
	}
	if len(fits) != maxPreviewAlerts || !slices.IsSorted(fits) || fits[len(fits)-1] != 1 || len(scales) < 2 {
		t.Errorf("from the last to the first, the fits are %v, at the scales %v", fits, scales)
	}
	b.expect(b.do("POST", "/api/v1/preview?order=worst", vee), 400, "newest or best")
}

func TestPreviewIsBounded(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.preview, l.previewTurn = time.Second, 10*time.Millisecond })
	b.record([]float64{1, 2}, func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() })
	if got := decode[previewReply](b, b.do("POST", "/api/v1/preview", vee)); got.Complete {
		t.Errorf("out of time, got %+v", got)
	}
	b.record([]float64{1}, func(context.Context) error { return errors.New("the broker is away") })
	b.expect(b.do("POST", "/api/v1/preview", vee), 503, "the broker is away")

	b.check(b.previews.Acquire(t.Context(), 1))
	b.expect(b.do("POST", "/api/v1/preview", vee), 429, "another preview")
	b.expect(b.do("POST", "/api/v1/preview?records=1000001", vee), 400, "from 1 to 1000000")
	b.expect(b.do("POST", "/api/v1/preview", `{"name":"`+strings.Repeat("x", maxSketch)+`"}`), 413, "at most")
	b.expect(b.do("POST", "/api/v1/preview", vee, "Content-Type", "text/plain"), 415, "application/json")
}

func TestSketchBecomesARuleFile(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	for body, want := range map[string]string{
		`{"name":"dip","pattern":[3,1,2.5],"sample":"{pivots: 0.5%}","tree":"max","errors":["swap"],"symbols":["BTC*","!X","005930"],"min_range_pct":0.5}`: `rules:
  - name: dip
    symbols: [BTC*, '!X', "005930"]
    sample: {pivots: 0.5%}
    pattern: [3, 1, 2.5]
    tree: max
    errors: [swap]
    where: range_pct >= 0.5
`,
		`{"stroke":[10,8,35,50,49,50,29,30,78,29,50,44]}`: `rules:
  - name: sketch
    sample: {pivots: 0.1%..10%}
    pattern: [0, 60, 30, 100, 30, 60]
    tree: both
    errors: [mismatch]
    fit: 0.986

tests:
  - name: the drawing fires
    rule: "sketch"
    ticks: [100, 100.6, 100.3, 101, 100.3, 100.6, 100.3]
    alerts: [exact]
`,
		`{"shape":"rectangle-breakout","sample":"{candles: [1h, 4h], strength: 2..10}","tolerance":0.7,"hours":"09:30-16:00","timezone":"America/New_York"}`: `rules:
  - name: sketch
    sample: {candles: [1h, 4h], strength: 2..10}
    hours: 09:30-16:00
    timezone: America/New_York
    shape: rectangle-breakout
    tolerance: 0.7
`,
		// No pivots can trace this, so it has no test.
		`{"pattern":[1,2,3],"sample":"{pivots: 1}","fit":0.9}`: "rules:\n  - name: sketch\n    sample: {pivots: 1}\n    pattern: [1, 2, 3]\n    fit: 0.9\n",
		`{"shape":"triangle","sample":"ticks"}`:                "rules:\n  - name: sketch\n    sample: ticks\n    shape: triangle\n",
	} {
		if got := decode[struct{ YAML string }](b, b.do("POST", "/api/v1/sketch", body)).YAML; got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
		b.check(spec().validate(body, "components", "schemas", "Sketch"))
	}
	for body, want := range map[string]string{
		`{"pattern":[1]}`:                          "2",
		`{"pattern":[1,null,2]}`:                   "pattern",
		"{\"name\":\"caf\xe9\"}":                   "UTF-8",
		`{"shape":"triangel"}`:                     "triangle",
		`{"pattern":[1,2],"sample":"{bars: x}"}`:   "bars",
		`{"pattern":[1,2],"where":"true"}`:         `unknown field \"where\"`,
		`{"pattern":[1,2]} {}`:                     "more follows",
		`{"pattern":[1,2],"tree":"min\nwhere: x"}`: "tree",
		`{"stroke":[1,2,3]}`:                       "never turns",
		`{"stroke":[]}`:                            "never turns",
		`{"stroke":[1,null,1]}`:                    "list of numbers",
		`{"pattern":[1,2],"rate":"often"}`:         "not a rate",
		`{"pattern":[1,2],"rate":"1/d","fit":0.9}`: "either a fit",
		`[`: "not a sketch",
	} {
		b.expect(b.do("POST", "/api/v1/sketch", body), 400, want)
	}
}

func FuzzSketch(f *testing.F) {
	f.Add(vee)
	f.Add(`{"stroke":[0,6,3,1e1,3,6,5],"rate":"2/day","min_range_pct":1,"sample":"{pivots: 1..5}"}`)
	f.Add(`{"name":"a: b","shape":"triangle","sample":"{bars: 1m}","errors":["swap"]}`)
	f.Add(`{"shape":"rectangle","sample":"{candles: [1h, &a 4h], strength: *a} # x","tolerance":0.7,"timezone":"Asia/Tokyo"}`)
	f.Add(`{"pattern":[1,2],"sample":"{bars: 1m}, where: {x: y}"}`)
	f.Fuzz(func(t *testing.T, body string) {
		d, err := parseSketch(strings.NewReader(body))
		if err != nil {
			return
		}
		file, rule := d.YAML, d.rule
		if where := rule.Source.Where; where != "" && strings.Trim(strings.TrimPrefix(where, "range_pct >= "), "0123456789.e+-") != "" {
			t.Errorf("a sketch set the condition %q", where)
		}
		if all, err := rules.Parse("copied.yaml", []byte(file)); err != nil || len(all) != 1 {
			t.Errorf("%s gives %d rules: %v", file, len(all), err)
		}
	})
}
