//go:build integration

package browser

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"ctwatch/internal/testbed"
)

func TestRulesViewShowsRatesAndReloads(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(vee, "A", "B", "C")
	d.awaitAlerts(3)
	p := openTab(t, d.url()+"/?view=rules")
	p.awaitText("[data-rule=v-reversal] .activity", "3 alerts in the last")
	p.awaitText("[data-rule=spike] .activity", "0 alerts")

	d.writeRules(strings.Replace(deskRules, "critical", "critcal", 1))
	p.awaitText("#reload", "Last reload failed")
	p.awaitText("#reload-error", "critcal")
	p.awaitText("#banners", "The rules did not reload.")
	d.writeRules(deskRules + "  - {name: top, shape: double-top, symbols: [NONE]}\n")
	p.awaitText("#reload", "Last reload succeeded")
	p.awaitTexts("#rule-list h2", "v-reversal", "spike", "top")

	p.click("[data-rule=spike] .outline")
	p.awaitText("#yaml", "pattern: [1, 3, 2, 9, 5, 7, 4]\n    tree: both")
}

func TestStaleFeedIsPlain(t *testing.T) {
	d := newDesk(t, deskRules, "--stale-after", "1s")
	d.trade(vee, "AAPL")
	p := openTab(t, d.url())
	p.awaitState("Stale")
	p.awaitText("#banners", "The feed is stale. No tick has reached this instance since")
	p.await(`document.title.startsWith("Stale")`)
}

func TestShortRulesAndDifferingInstancesArePlain(t *testing.T) {
	d := newDesk(t, deskRules, "--checkpoint-interval", "250ms")
	d.trade(vee[:2], "A", "B")
	p := openTab(t, d.url()+"/?view=rules")
	p.awaitText("[data-rule=v-reversal] .caution", "Short of points for 2 symbols")
	p.awaitText("#status", "short of points")

	standby := *d
	standby.http, standby.nats = must(testbed.FreeAddresses(1))[0], ""
	standby.flags = append(standby.flags, "--nats", d.nats, "--timezone", "Asia/Tokyo")
	standby.start()
	p.do(chromedp.Navigate(standby.url()))
	p.awaitText("#banners", "Other instances have different feed settings.")
}

// draw drags the mouse across the pad, through heights from 0 to 1.
func (p *tab) draw(heights ...float64) {
	const margin = 22
	box := eval[map[string]float64](p, `document.querySelector("#pad").getBoundingClientRect().toJSON()`)
	var x, y float64
	for i, height := range heights {
		x = box["x"] + margin + float64(i)/float64(len(heights)-1)*(box["width"]-2*margin)
		y = box["y"] + margin + (1-height)*(box["height"]-2*margin)
		if i == 0 {
			p.do(chromedp.MouseEvent(chromedp.MousePressed, x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
		}
		p.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y, chromedp.ButtonLeft))
	}
	p.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, x, y, chromedp.ButtonLeft))
}

func TestSketchFindsAPlantedShape(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(vee, "DECOY")
	d.trade([]float64{51, 55, 58, 52, 56, 50, 57, 54, 60, 55, 56}, "PLANTED")
	d.trade([]float64{201, 208, 202, 207, 200, 207.5, 205, 210, 204, 205}, "ROUGH")
	d.awaitAlerts(1)
	p := openTab(t, d.url()+"/?view=sketch")
	p.permit("clipboard-read", "clipboard-write")
	p.awaitText("#yaml", "my-shape")

	// With a shake near the top, and a last leg that stops short of a turn.
	p.draw(.1, .5, .8, .77, .8, .2, .6, 0, .7, .4, 1, .5, .62)
	p.awaitText("#yaml", "sample: {pivots: 0.1%..10%}\n    pattern: [10, 80, 20, 60, 0, 70, 40, 100, 50]\n    tree: both")
	p.click("#find")
	p.awaitText("#found", "2 matches (1 exact, 1 mismatch) in 30 ticks of 3 symbols")
	p.awaitTexts("#matches .symbol", "PLANTED", "ROUGH")
	p.awaitText("#matches .card", "fit 1.000")
	p.awaitText("#matches .card", "scale ")
	p.click("#matches .card")
	p.awaitText("#sheet .verdict", "All 9 points follow the pattern.")
	p.do(chromedp.KeyEvent(kb.Escape))

	// What is copied finds the same match when ctwatch runs it as a rule file.
	p.click("#copy")
	p.awaitText("#copy", "Copied")
	copied := filepath.Join(t.TempDir(), "copied.yaml")
	d.check(os.WriteFile(copied, []byte(eval[string](p, "navigator.clipboard.readText()")), 0o600))
	out, _, _ := testbed.Run(t, testbed.Command(testbed.Binary(t), "replay", "--brokers", d.kafka.Addr(), "--topic", "ticks", "--rules", copied))
	if strings.Count(out, "\n") != 2 || !strings.Contains(out, `"symbol":"PLANTED"`) {
		t.Errorf("a replay of the copied rule gave %q", out)
	}
	if _, stderr, code := testbed.Run(t, testbed.Command(testbed.Binary(t), "rules", "test", "--rules", copied)); code != 0 {
		t.Errorf("the copied rule's test: %s", stderr)
	}
	d.awaitAlerts(1)

	// On price changes a line is read at even steps.
	p.choose("#sketch [name=method]", "changes")
	p.write("#sketch [name=fit]", kb.End+strings.Repeat(kb.Backspace, 6))
	p.click("#error-chips [value=mismatch]")
	p.draw(.2, .8, .3, .6, .1, .7, .4, .9, .5)
	p.awaitText("#yaml", "sample: changes\n    pattern: [20, 80, 30, 60, 10, 70, 40, 90, 50]\n    tree: both\n")

	// By keyboard: the last point rises above the peak before it.
	p.write("#pad", strings.Repeat(kb.ArrowRight, 8)+strings.Repeat(kb.PageUp, 5))
	p.awaitText("#yaml", "90, 100]")
	p.click("#find")
	p.awaitText("#matches", "Prices did not trace this shape")
	p.click("#error-chips [value=mismatch]")
	p.click("#find")
	p.awaitText("#matches", "mismatch at")

	p.choose("#sketch [name=shape]", "double-top")
	p.awaitText("#yaml", "sample: {pivots: 1%}\n    shape: double-top")
	p.write("#sketch [name=amount]", "x")
	p.await(`document.querySelector("#yaml.failure") && document.querySelector("#copy").disabled`)
}

func TestSketchedCupIsNoV(t *testing.T) {
	p := openTab(t, newDesk(t, deskRules).url()+"/?view=sketch")
	p.awaitText("#yaml", "my-shape")
	var cup []float64
	for i := range 21 {
		cup = append(cup, 0.1+0.8*math.Pow(float64(i)/10-1, 2))
	}
	p.draw(cup...)
	p.awaitText("#yaml", "pattern: [100, 0, 20, 0, 100]")
	// The pad holds those points too, so moving one keeps the base.
	p.write("#pad", kb.ArrowUp)
	p.awaitText("#yaml", "10, 26, 10, 90]")
}

func TestRulesOnCandlesOpenInTheSketchPad(t *testing.T) {
	d := newDesk(t, `rules:
  - {name: box, shape: rectangle-breakout, sample: {candles: [1h, 4h], strength: 2..10}, tolerance: 0.7, timezone: Asia/Tokyo}
  - {name: own, patterns: [[5, 1, 5], [5, 1, 5, 1, 5]], sample: {candles: 1d}}
`)
	p := openTab(t, d.url()+"/?view=rules")
	p.awaitText("[data-rule=box] .facts", "Samplingswings on 1h, 4h candles, strength 2..10HoursAsia/TokyoTolerance0.7")
	p.awaitText("[data-rule=own] .facts", "3 to 5 points, 2 forms")
	p.click("[data-rule=box] .outline")
	p.awaitText("#yaml", "sample: {candles: [1h, 4h], strength: 2..10}\n    timezone: Asia/Tokyo\n    shape: rectangle-breakout")
	p.awaitText("#yaml", "tolerance: 0.7")
	// Another shape keeps the candles, and so has its definition on them.
	p.choose("#sketch [name=shape]", "double-top")
	p.awaitText("#yaml", "strength: 2..10}\n    timezone: Asia/Tokyo\n    shape: double-top")
}
