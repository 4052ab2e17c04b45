//go:build integration

package browser

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"ctwatch/internal/testbed"
)

// textbookTop returns closes that rise into a head-and-shoulders, whose swings
// are the 40th, 48th, 58th, 68th and 76th after the first, and fall out of it.
func textbookTop() []float64 {
	closes := []float64{60}
	for _, leg := range []struct {
		candles int
		to      float64
	}{{40, 110}, {8, 100}, {10, 120}, {10, 101}, {8, 110}, {10, 92}} {
		from := closes[len(closes)-1]
		for i := 1; i <= leg.candles; i++ {
			closes = append(closes, from+(leg.to-from)*float64(i)/float64(leg.candles))
		}
	}
	return closes
}

// weekday is the date of the n-th weekday from Monday, 2 January 2023.
func weekday(n int) string {
	return time.Date(2023, 1, 2+n/5*7+n%5, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// produceDays writes daily rows to a file, and that to the topic, as a user would.
// Each day opens halfway from the close before, and reaches 0.5 beyond its body.
func (d *desk) produceDays(first int, closes ...float64) {
	d.Helper()
	rows := "date,symbol,open,high,low,close,volume\n"
	for i, price := range closes {
		open := (closes[max(i-1, 0)] + price) / 2
		rows += fmt.Sprintf("%s,ACME,%.2f,%.2f,%.2f,%.2f,%d\n", weekday(first+i), open, max(open, price)+0.5, min(open, price)-0.5, price, 1000*(first+i+1))
	}
	path := filepath.Join(d.TempDir(), "daily.csv")
	d.check(os.WriteFile(path, []byte(rows), 0o600))
	if _, stderr, code := testbed.Run(d, testbed.Command(testbed.Binary(d), "produce", path, "--brokers", d.kafka.Addr(), "--topic", "ticks")); code != 0 {
		d.Fatal(stderr)
	}
}

// candlesScript lists the wicks of the visible chart from left to right, as [x, top, bottom].
const candlesScript = `[...document.querySelectorAll(".price-chart[aria-busy=false] .wicks")].filter(e => e.checkVisibility())
	.flatMap(e => e.getAttribute("d").split("M").slice(1)).map(wick => wick.split(/[ V]/).map(Number)).sort((a, b) => a[0] - b[0])`

func (p *tab) awaitCandles(n int) {
	p.Helper()
	p.until(func() error {
		if got := eval[int](p, candlesScript+".length"); got != n {
			return fmt.Errorf("the chart has %d candles, want %d", got, n)
		}
		return nil
	})
}

func TestDailyRowsGiveAHeadAndShouldersOnCandles(t *testing.T) {
	d := newDesk(t, "rules: [{name: tops, shape: head-and-shoulders-breakout, sample: {candles: 1d}}]")
	closes := textbookTop()
	d.produceDays(0, closes[:81]...)
	p := openTab(t, "about:blank")
	// There, midnight UTC is the evening before.
	must(chromedp.Call(p.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "America/New_York"}))
	p.do(chromedp.Navigate(d.url() + "/?view=waiting"))
	p.awaitTexts("#waiting-rows :is(.symbol, .direction)", "ACME", "▼") // once, though at several strengths
	p.awaitText("#waiting-rows .time", " candles")
	p.awaitText("#waiting-pane .candle-line", "C102.80")
	p.awaitText("#waiting-pane .candle-line", "not closed")

	p.permit("notifications")
	eval[bool](p, `Boolean(window.Notification = class extends Notification {
		constructor(title, options) { super(title, options); window.told = options.body; }
	})`)
	p.choose("#settings [name=notify]", "info")

	// The close of 101.00 on the 81st day is below the neckline, and the next open is the trigger.
	d.produceDays(81, closes[81:]...)
	p.awaitTexts("#waiting-rows .symbol")
	p.await(`window.told?.startsWith("info, broke down at 100.1.")`)
	p.do(chromedp.Navigate(d.url() + "/?alert=1"))
	p.awaitTexts("#rows :is(.direction, .price)", "▼", "100.1")
	p.awaitText("#pane .byline", "broke down"+weekday(82))
	p.awaitText("#pane", "Sampling")
	p.awaitText("#pane .plot .name", "target")
	p.awaitText("#pane .plot .when", "Apr")
	p.awaitTexts("#pane .legend .note", "")

	// The candles are evenly spaced across the weekends, and 30 or more lead in. Each dot
	// is on the tip of its wick, and the neckline slopes through both troughs.
	p.await(`(() => {
		const wicks = ` + candlesScript + `;
		const dots = [...document.querySelectorAll("#pane .plot .dot")].map(dot => [dot.cx, dot.cy].map(c => c.baseVal.value));
		if (wicks.length < 60) return false;
		const pitch = (wicks.at(-1)[0] - wicks[0][0]) / (wicks.length - 1);
		const under = x => wicks.findIndex(wick => Math.abs(wick[0] - x) < 1);
		const first = under(dots[0][0]);
		const neckline = document.querySelector("#pane .plot path.level:not(.stop, .target)");
		const breakout = document.querySelector("#pane .plot .breakout").getBBox();
		return first >= 30 && wicks.every(([x], i) => Math.abs(x - wicks[0][0] - i * pitch) < 1.5) &&
			String(dots.map(([x]) => under(x) - first)) === "0,8,18,28,36" &&
			dots.every(([x, y], i) => Math.abs(wicks[under(x)][1 + i % 2] - y) < 0.01) &&
			[1, 3].every(i => neckline.isPointInStroke(new DOMPoint(...dots[i]))) &&
			under(breakout.x + breakout.width / 2) - first === 41 &&
			document.querySelector("#pane .volume.marked").getBBox().height > 0;
	})()`)
	// The thumbnail's legs are in the same proportions: 8 candles and then 10.
	p.await(`(([a, b, c]) => Math.abs((c - b) / (b - a) - 1.25) < 0.02)(
		document.querySelector("#rows .line").getAttribute("d").slice(1).split("L").map(parseFloat))`)

	head := eval[[]float64](p, `(({x, y}) => [x + 3, y + 90])(document.querySelectorAll("#pane .plot .dot")[2].getBoundingClientRect())`)
	p.do(chromedp.MouseClickXY(head[0], head[1]))
	p.awaitTexts("#pane .ohlc", "O119.00H120.50L118.50C120.00+1.69%V59K")
	p.awaitText("#pane .readout", weekday(58))
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.awaitText("#pane .readout", weekday(59))

	shown := eval[int](p, candlesScript+".length")
	d.produceDays(len(closes), 91, 90)
	p.awaitCandles(shown + 2)

	// The alert alone says enough to draw its candles.
	d.writeRules(deskRules)
	p.awaitText("#pane .legend .note", "The rule has changed or gone")
	p.awaitCandles(shown + 2)
}

const minuteRules = `rules:
  - name: top
    pattern: [5, 1, 5]
    sample: {candles: 1m, strength: 1}
    hours: 12:00-12:10
    where: p[0] > p[1]
    levels: {neckline: "p[1]"}
    breakout: {below: neckline}
`

// minutes gives each minute, from one so many seconds after noon, a tick at a price and one a little below it.
func minutes(from float64, prices ...float64) (ticks [][2]float64) {
	for i, price := range prices {
		ticks = append(ticks, [2]float64{from + 60*float64(i), price}, [2]float64{from + 60*float64(i) + 30, price - 1})
	}
	return ticks
}

func TestCandlesFromTicksKeepTheRulesHoursAndGoOnLive(t *testing.T) {
	d := prepareDesk(t, minuteRules, "--max-jump", "500%")
	d.topic = "tick*"
	d.start()
	const weekend = 3 * 86400
	d.tradeAt(noon, "ES", minutes(0, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99, 500, 500)...) // the last two after hours
	d.tradeAt(noon, "ES", minutes(weekend, 110, 105, 110, 107, 102, 101)...)
	p := openTab(t, d.url()+"/?alert=1")
	p.awaitText("#pane", "Sampling")
	p.awaitCandles(16)
	p.awaitTexts("#pane .ohlc", "O101H101L100C100−0.99%not closed")

	// New ticks join the open candle, but not one that is too late for it.
	d.tradeAt(noon, "ES", [2]float64{weekend + 250, 300}, [2]float64{weekend + 340, 104}, [2]float64{weekend + 350, 103})
	p.awaitTexts("#pane .ohlc", "O101H104L100C103+1.98%not closed")
	d.tradeAt(noon, "ES", [2]float64{weekend + 360, 99})
	p.awaitCandles(17)

	// The screen drops a lone jump, though the chart first sees it without the ticks before.
	d.tradeAt(noon, "ES", [2]float64{weekend + 370, 900})
	p.awaitText("#pane .ohlc", "H900")
	d.tradeAt(noon, "ES", [2]float64{weekend + 380, 100})
	p.awaitText("#pane .ohlc", "C100")
	d.tradeAt(noon, "ES", [2]float64{weekend + 420, 100})
	p.awaitCandles(18)
	p.write("#pane .plot", kb.ArrowRight+kb.ArrowRight+kb.ArrowRight)
	p.awaitText("#pane .ohlc", "O99H100L99C100")

	// Retention takes the first tick of a candle.
	d.check(d.kafka.Truncate(t.Context(), "ticks", 0, 5))
	p.do(chromedp.Reload())
	p.awaitText("#pane .legend .note", "Grey candles were read only in part.")
	p.awaitCandles(16)
	if wicks := eval[string](p, `document.querySelector("#pane .candles.partial .wicks").getAttribute("d")`); strings.Count(wicks, "M") != 1 {
		t.Errorf("the partial candles are %s, want one", wicks)
	}
}
