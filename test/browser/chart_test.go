//go:build integration

package browser

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/chart"
	"ctwatch/internal/matchers"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

const topRules = `rules:
  - name: top
    pattern: [0, 9, 4, 9, 5, 7]
    sample: {pivots: 1..2}
    tree: max
    fit: 0.8
    levels: {neckline: "line(2, 4)", stop: "p[3]"}
    breakout: {below: neckline, unless_above: stop, within: 1h}
`

// top is a double top as seconds and prices. Its neckline rises by 1 in 40
// seconds, and stands at 106 at second 100.
var top = [][2]float64{{0, 100}, {2, 110}, {20, 104}, {30, 109}, {60, 105}, {70, 109}, {100, 107}}

// tradeAt sends ticks that are dated so many seconds after a start.
func (d *desk) tradeAt(start time.Time, symbol string, ticks ...[2]float64) {
	d.Helper()
	var records []*kgo.Record
	for _, t := range ticks {
		value := (&tick.Tick{Symbol: []byte(symbol), Time: start.UnixNano() + int64(t[0]*1e9), Price: t[1]}).AppendJSON(nil)
		records = append(records, &kgo.Record{Key: []byte(symbol), Value: value})
	}
	d.check(d.producer.ProduceSync(d.Context(), records...).FirstErr())
}

var noon = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)

// awaitPath waits until the chart's line has so many corners.
func (p *tab) awaitPath(n int) {
	p.Helper()
	p.await(fmt.Sprintf(`[...document.querySelectorAll(".price-chart[aria-busy=false] .plot .path")]
		.some(path => path.checkVisibility() && path.getAttribute("d").split("L").length === %d)`, n))
}

func TestChartShowsThePathAndGoesOnLive(t *testing.T) {
	d := newDesk(t, topRules)
	d.tradeAt(noon, "ES", [2]float64{-30, 100.5})
	d.tradeAt(noon, "NQ", [2]float64{-20, 9000})
	d.tradeAt(noon, "ES", append(top, [2]float64{110, 105.75}, [2]float64{120, 105})...)
	p := openTab(t, d.url())
	p.choose("#settings [name=zone]", "utc")
	p.awaitTexts("#rows :is(.scale, .price)", "2", "105.75")
	p.awaitText("#rows .fit", "0.9")
	p.awaitText("#rows .time", "late")
	p.awaitText("#pane .late-note", "days after its tick")
	p.awaitTexts("#pane .trigger b", "105.75")
	p.awaitText("#pane", "Sampling")
	p.awaitPath(10)
	p.awaitText("#pane .plot .when", "12:01")
	p.awaitTexts("#pane .plot .name", "stop", "neckline")

	// The second point comes 2 seconds after the first, and the third 20. The
	// neckline goes through the third and the fifth; the stop is level.
	p.await(`(() => {
		const dots = [...document.querySelectorAll("#pane .plot .dot")].map(dot => [dot.cx, dot.cy].map(c => c.baseVal.value));
		const [stop, neckline] = document.querySelectorAll("#pane .plot path.level");
		const on = (line, i) => line.isPointInStroke(new DOMPoint(...dots[i]));
		for (const line of [stop, neckline]) line.style.strokeDasharray = "none";
		return Math.abs((dots[2][0] - dots[0][0]) / (dots[1][0] - dots[0][0]) - 10) < 0.01 &&
			on(neckline, 2) && on(neckline, 4) && on(stop, 3) && on(stop, 5);
	})()`)

	p.awaitText("#pane .readout", "Live105.00−0.71%")
	d.tradeAt(noon, "ES", [2]float64{130, 104.5})
	p.awaitText("#pane .readout", "Live104.50")
	p.awaitPath(11)

	peak := eval[[]float64](p, `(({x, y}) => [x + 3, y + 60])(document.querySelectorAll("#pane .plot .dot")[3].getBoundingClientRect())`)
	p.do(chromedp.MouseClickXY(peak[0], peak[1]))
	p.awaitTexts("#pane .readout", "109.00+3.07%2024-03-01 12:00:30.000")
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.awaitTexts("#pane .crosshair text", "105.00")

	// A little beyond the period that is read first, the path is still live.
	d.tradeAt(noon, "ES", [2]float64{400, 104.75})
	p.do(chromedp.Reload())
	p.awaitText("#pane .readout", "Live104.75")
	p.awaitPath(12)

	// Far beyond the shape, a price is given but not drawn, until that is asked for.
	d.tradeAt(noon, "ES", [2]float64{5000, 104.25})
	p.awaitText("#pane .readout", "104.25")
	p.awaitPath(12)
	p.click("#pane .periods :last-child")
	p.awaitPath(13)
}

func TestChartSaysWhereHistoryIsGone(t *testing.T) {
	d := newDesk(t, topRules)
	d.tradeAt(noon, "ES", append(top, [2]float64{110, 105.75})...)
	d.awaitAlerts(1)
	var history struct{ Alerts []struct{ ID string } }
	d.check(d.get("/api/v1/alerts", &history))
	d.check(d.kafka.Truncate(t.Context(), "ticks", 0, 3))
	d.stop()
	d.start()

	// The id outranks a sequence that is another stream's.
	p := openTab(t, d.url()+"/?alert=9&id="+history.Alerts[0].ID)
	p.choose("#settings [name=zone]", "utc")
	p.awaitText("#pane .legend .note", "The topic holds nothing before 2024-03-01 12:00:30.")
	p.awaitPath(8)
	d.check(d.kafka.Truncate(t.Context(), "ticks", 0, 8))
	p.do(chromedp.Reload())
	p.awaitText("#pane .legend .note", "The topic no longer holds this period.")
	p.awaitPath(7)
	p.do(chromedp.Navigate(d.url() + "/?alert=1&id=0123456789abcdef0123456789abcdef"))
	p.awaitText("#banners", "Alert 1 cannot be shown.")
}

func TestChartSaysWhenItIsSampled(t *testing.T) {
	d := newDesk(t, topRules)
	d.tradeAt(noon, "ES", top[:4]...)
	var crowd [][2]float64
	for i := range 100_000 {
		crowd = append(crowd, [2]float64{30 + float64(i)*0.0003, 9000})
	}
	d.tradeAt(noon, "NQ", crowd...)
	d.tradeAt(noon, "ES", append(top[4:], [2]float64{110, 105.75})...)
	p := openTab(t, d.url())
	p.awaitText("#pane .legend .note", "highs and lows may be missing")
	p.await(`document.querySelectorAll("#pane .plot .dot").length === 6`)
}

// One of the two owns the only partition.
func TestEveryInstanceChartsAndListsAllSymbols(t *testing.T) {
	d := newDesk(t, topRules)
	other := *d
	other.http, other.nats = must(testbed.FreeAddresses(1))[0], ""
	other.flags = []string{"--nats", "nats://" + d.nats}
	other.start()
	d.tradeAt(noon, "ES", top...)
	p := openTab(t, "about:blank")
	for _, url := range []string{d.url(), other.url()} {
		p.do(chromedp.Navigate(url + "/?view=waiting"))
		p.awaitTexts("#waiting-rows .symbol", "ES")
		p.awaitPath(len(top))
	}
}

func TestAlertOfTheReleasedVersionHasNoPrice(t *testing.T) {
	d := newDesk(t, deskRules)
	conn := must(nats.Connect(d.nats))
	defer conn.Close()
	must(conn.Request("ctwatch.alerts.old.dip.AAPL", []byte(`{"id":"0123456789abcdef0123456789abcdef","rule":"dip","symbol":"AAPL","kind":"exact",
		"time":"2024-03-01T12:00:09Z","severity":"info","labels":{},"pattern":[2,1],"source":{"topic":"ticks","partition":0,"offset":5},"version":1,
		"points":[{"time":"2024-03-01T12:00:00Z","price":177},{"time":"2024-03-01T12:00:05Z","price":171}]}`), time.Minute))
	p := openTab(t, d.url())
	p.awaitTexts("#rows :is(.fit, .price)", "–", "–")
	p.awaitText("#pane .legend .note", "no longer holds")
	p.awaitTexts("#pane :is(.trigger, .fired)")
}

func TestWaitingListIsNearestFirst(t *testing.T) {
	d := newDesk(t, topRules)
	for _, symbol := range []string{"FAR", "NEAR"} {
		d.tradeAt(noon, symbol, top...)
	}
	d.tradeAt(noon, "NEAR", [2]float64{100, 106.5})
	p := openTab(t, d.url()+"/?view=waiting")
	p.write("#filters [name=rule]", "top")
	p.await(`location.search.includes("rule=top")`)
	const symbols = "#waiting-rows .symbol"
	p.awaitTexts(symbols, "NEAR", "FAR") // each once, though it waits at three scales
	p.awaitText("#waiting-rows > :first-child .way", "↓ 0.47%neckline 106.0")
	p.awaitText("#waiting-pane", "Alertsbelow neckline")
	p.click("#waiting-rows > :first-child")
	p.awaitPath(8)

	d.tradeAt(noon, "NEAR", [2]float64{101, 105})
	p.awaitTexts(symbols, "FAR")
	p.awaitText("#waiting-pane header", "It has left the list.")
	// Another symbol moves the log's clock past the deadline.
	d.tradeAt(noon, "OTHER", [2]float64{4000, 1})
	p.awaitText("#waiting-end", "No waiting match passes")
	p.click("#waiting-pane header a")
	p.awaitRows("NEAR")
}

func TestMutesLastTheirTime(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(vee, "AAPL", "MSFT")
	d.trade(spike, "NVDA")
	p := openTab(t, d.url()+"/?alert=1")
	p.awaitRows("NVDA", "MSFT", "AAPL")
	p.awaitTexts("#rows .late")
	p.awaitText("#pane", "Sampling") // the pane is drawn anew when the rules come
	p.choose("#pane .muting select", "15")
	p.click("#pane .muting button")
	p.awaitRows("NVDA", "MSFT")
	p.click("#alert-3")
	p.awaitText("#pane h2", "NVDA")
	p.click("#pane .muting button + button")
	p.awaitTexts("#mutes bdi", "AAPL", "spike")

	d.trade(spike, "AMD")
	d.trade(vee, "AAPL", "IBM")
	p.do(chromedp.Reload())
	p.awaitRows("IBM", "MSFT")
	eval[bool](p, `{ const now = Date.now; Date.now = () => now() + 16 * 60_000; true }`)
	p.awaitRows("IBM", "AAPL", "MSFT", "AAPL")
	p.click("#mutes [aria-label='Unmute spike']")
	p.awaitRows("IBM", "AAPL", "AMD", "NVDA", "MSFT", "AAPL")
	p.awaitTexts("#mutes")
}

func TestListGoesByFit(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade([]float64{109, 107, 105, 103, 101, 102, 104, 106, 112}, "GOOD")
	d.trade(vee, "BEST")
	d.trade([]float64{109, 107, 105, 103, 101, 102, 104, 106, 190}, "POOR")
	p := openTab(t, d.url())
	p.awaitRows("POOR", "BEST", "GOOD")
	p.awaitText("#status", "3 alerts/min")
	p.choose("#filters [name=sort]", "fit")
	p.awaitRows("BEST", "GOOD", "POOR")
	p.awaitText("#rows > :first-child .fit", "1.000")
	p.write("#filters [name=min_fit]", "0.9")
	p.awaitRows("BEST", "GOOD")
	p.do(chromedp.Reload())
	p.awaitRows("BEST", "GOOD")
}

// A spike in noisy prices is what the eye picks, wherever at points. The page
// and the report must agree on it, and on every other kind.
func TestDifferenceIsTheSpike(t *testing.T) {
	type point struct {
		Price float64 `json:"price"`
	}
	var alerts []map[string]any
	var want []int
	pattern, random := []float64{9, 7, 5, 3, 1, 2, 4, 6, 8}, rand.New(rand.NewPCG(1, 2))
	for len(alerts) < 400 {
		kind := matchers.Kind(1 + len(alerts)%4)
		var prices []float64
		for _, value := range pattern {
			prices = append(prices, 100+value+random.Float64()*0.8)
		}
		spike := 1 + random.IntN(7)
		switch kind {
		case matchers.Insertion:
			prices = slices.Insert(prices, spike, prices[spike])
			fallthrough
		case matchers.Mismatch:
			prices[spike] += []float64{-12, 12}[random.IntN(2)]
		case matchers.Swap:
			prices[spike], prices[spike+1] = prices[spike+1], prices[spike]
		default:
			prices = slices.Delete(prices, spike, spike+1)
		}
		at, ok := matchers.Compare(matchers.Pattern{Values: pattern, Tree: matchers.Both}, prices, kind)
		if !ok {
			continue
		}
		want = append(want, chart.Difference(pattern, prices, kind, at))
		if got := want[len(want)-1]; got != spike && (kind == matchers.Mismatch || kind == matchers.Insertion) {
			t.Errorf("%v at %d in %v: the report points at %d, not %d", kind, at, prices, got, spike)
		}
		var points []point
		for _, price := range prices {
			points = append(points, point{price})
		}
		alerts = append(alerts, map[string]any{"kind": kind.String(), "at": at, "pattern": pattern, "points": points})
	}
	p := openTab(t, newDesk(t, deskRules).url())
	for i, got := range eval[[]int](p, fmt.Sprintf(`import("./js/difference.js").then(({focus}) => %s.map(focus))`, must(json.Marshal(alerts)))) {
		if got != want[i] {
			t.Errorf("%v: the page points at %d, the report at %d", alerts[i], got, want[i])
		}
	}
}
