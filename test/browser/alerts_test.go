//go:build integration

package browser

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"ctwatch/internal/testbed"
)

func TestLiveAlertAppears(t *testing.T) {
	d := newDesk(t, deskRules)
	p := openTab(t, d.url())
	p.awaitText("#feed-end", "No alerts yet")
	p.awaitState("Live")
	d.trade(swappedVee, "AAPL")
	p.awaitRows("AAPL")
	p.awaitText("#rows", "warningAAPLv-reversalswap 2↔3")
	p.awaitTexts("#rows .price", "108.00")
	p.await(`document.querySelectorAll("#rows .chart .mark").length === 2`)
	p.awaitText("#pane h2", "AAPL")

	p.do(chromedp.KeyEvent("p"))
	p.awaitState("Paused")
	d.trade(vee, "MSFT", "NVDA")
	p.awaitText("#held", "2 new alerts")
	p.awaitRows("AAPL")
	p.click("#pause")
	p.awaitRows("NVDA", "MSFT", "AAPL")
}

func TestFiltersLiveInTheURL(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(vee, "BTC-USD", "AAPL")
	d.trade(swappedVee, "BTC-EUR")
	d.trade(spike, "BTC-JPY")
	p := openTab(t, d.url())
	p.awaitRows("BTC-JPY", "BTC-EUR", "AAPL", "BTC-USD")

	p.write("#filters [name=symbol]", "BTC*")
	p.awaitRows("BTC-JPY", "BTC-EUR", "BTC-USD")
	p.click("#filters [value=warning]")
	p.awaitRows("BTC-EUR", "BTC-USD")
	p.click("#filters [value=exact]")
	p.await(`location.search === "?symbol=BTC*&severity=warning&kind=exact"`)
	d.trade(vee, "MSFT", "BTC-GBP")
	p.awaitRows("BTC-GBP", "BTC-USD")

	p.do(chromedp.Reload())
	p.awaitRows("BTC-GBP", "BTC-USD")
	p.await(`document.querySelector("#filters [value=exact]").checked`)
	p.write("#filters [name=rule]", "spike")
	p.awaitText("#feed-end", "No alert passes these filters")
	p.click("#feed-end button")
	p.awaitRows("BTC-GBP", "MSFT", "BTC-JPY", "BTC-EUR", "AAPL", "BTC-USD")
}

func TestDetailSaysWhatDiffered(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(swappedVee, "AAPL")
	d.trade(vee, "MSFT")
	p := openTab(t, d.url())
	p.click("#alert-1")
	const words = "Points 2 and 3 are swapped. There the pattern falls, but the price rose, from 105.50 to 107.25."
	p.awaitText("#pane .verdict", words)
	p.awaitTexts("#pane figcaption", "Pattern", "Prices, point by point")
	p.awaitTexts("#pane tr.differs .number", "105.50", "7", "107.25", "5")

	p.do(chromedp.KeyEvent(kb.ArrowUp))
	p.awaitText("#pane .verdict", "All 9 points follow the pattern.")
	p.do(chromedp.KeyEvent(kb.Escape))
	p.awaitText("#pane header", "Latest alert")

	// A link opens its alert even where the list does not hold it, and on a phone.
	p.do(chromedp.EmulateViewport(360, 700), chromedp.Navigate(d.url()+"/?symbol=MSFT&alert=1"))
	p.awaitText("#sheet .verdict", words)
	p.awaitText("#sheet", "Sampling") // the sheet is drawn anew when the rules come
	p.click("#sheet header button")
	p.await(`location.search === "?symbol=MSFT"`)
	for _, view := range []string{"waiting", "rules", "sketch", "alerts"} {
		p.click("nav [data-view=" + view + "]")
		p.await(`[...document.querySelectorAll("html, main > section, .scroller")].every(e => e.scrollWidth <= e.clientWidth)`)
	}
	p.do(chromedp.Navigate(d.url() + "/?alert=77"))
	p.awaitText("#banners", "Alert 77 cannot be shown.")
}

func TestWordsForEveryKind(t *testing.T) {
	p := openTab(t, newDesk(t, deskRules).url())
	// Against the pattern 5, 3, 1, 2, 4. Slots are the pattern's and the prices', lined up.
	for _, c := range []struct{ alert, prices, words, slots string }{
		{`kind: "exact", confirms: "x"`, "50, 30, 10, 20, 40",
			"Nothing differs. All 5 points follow the pattern. This confirms an earlier, inexact alert.", "5,3,1,2,4 50,30,10,20,40"},
		{`kind: "swap", at: 3`, "50, 30, 10, 40, 20",
			"Points 4 and 5 are swapped. There the pattern rises, but the price fell, from 40 to 20.", "5,3,1,2,4 50,30,10,40,20"},
		{`kind: "swap", at: 0`, "30, 30, 10, 20, 40",
			"Points 1 and 2 are swapped. There the pattern falls, but the price was level, from 30 to 30.", "5,3,1,2,4 30,30,10,20,40"},
		{`kind: "mismatch", at: 0`, "-5, 30, 10, 20, 40",
			"Point 1 does not fit. Its price is −5. The 4 points after it follow the pattern.", "5,3,1,2,4 -5,30,10,20,40"},
		{`kind: "mismatch", at: 3`, "50, 30, 10, 5, 40",
			"Point 4 does not fit. Its price is 5. The 3 points before it and the point after it each follow", "5,3,1,2,4 50,30,10,5,40"},
		{`kind: "mismatch", at: 4`, "50, 30, 10, 20, 5",
			"Point 5 does not fit. Its price is 5. The 4 points before it follow the pattern.", "5,3,1,2,4 50,30,10,20,5"},
		{`kind: "insertion", at: 2`, "50, 30, 99, 10, 20, 40",
			"Point 3 is extra. The pattern has no place for its price, 99. The 2 points before it and the 3 points after it", "5,3,,1,2,4 50,30,99,10,20,40"},
		{`kind: "insertion", at: 5`, "50, 30, 10, 20, 40, 1",
			"Point 6 is extra. The pattern has no place for its price, 1. The 5 points before it follow", "5,3,1,2,4, 50,30,10,20,40,1"},
		{`kind: "deletion", at: 1`, "50, 10, 20, 40",
			"The pattern’s point 2 is missing. The price went straight from 50 to 10. The point before it and the 3 points after it", "5,3,1,2,4 50,,10,20,40"},
		{`kind: "deletion", at: 4`, "50, 30, 10, 20",
			"The pattern’s last point is missing. The 4 points so far follow the pattern", "5,3,1,2,4 50,30,10,20,"},
	} {
		got := eval[[]string](p, fmt.Sprintf(`Promise.all([import("./js/words.js"), import("./js/chart.js")]).then(([words, chart]) => {
			const alert = {%s, pattern: [5, 3, 1, 2, 4], points: [%s].map(price => ({price}))};
			return [Object.values(words.explain(alert)).join(" "), Object.values(chart.align(alert)).join(" ")];
		})`, c.alert, c.prices))
		if !strings.HasPrefix(got[0], c.words) || got[1] != c.slots {
			t.Errorf("%s:\n got %q\nwant %q", c.alert, got, []string{c.words, c.slots})
		}
	}
}

func TestSmallRatesAreNotShownAsZero(t *testing.T) {
	p := openTab(t, newDesk(t, deskRules).url())
	p.awaitState("Live")
	got := eval[string](p, `import("./js/format.js").then(({rate}) => [0, 0.0034, 0.024, 0.096, 2.14, 9.96, 1234.5].map(rate).join(" "))`)
	if want := "0 0.003 0.02 0.1 2.1 10 1,235"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMarkupStaysText(t *testing.T) {
	const symbol, rule = `<img src=x onerror="document.title='run'">`, "<b>bold</b>"
	d := newDesk(t, strings.Replace(deskRules, "v-reversal", `"`+rule+`"`, 1))
	p := openTab(t, d.url())
	p.awaitState("Live")
	d.trade(vee, "A\u202eB", symbol)
	p.awaitRows(symbol, `A\u202eB`)
	p.click("#alert-2")
	p.awaitText("#pane h2", symbol)
	p.awaitText("#pane .byline", rule)
	p.awaitText("#pane .tag", "note: <i>mine</i>")
	p.click("#pane .actions a")
	p.awaitRows(symbol)
	p.click("nav [data-view=rules]")
	p.awaitTexts("#rule-list h2", rule, "spike")
	p.click("#rule-list .outline")
	p.click("#find")
	p.awaitText("#matches", symbol)
	p.await(`document.title === "ctwatch" && !document.querySelector("main img, main i, h2 b")`)
}

func TestReconnectsWithoutGapOrRepeat(t *testing.T) {
	d := newDesk(t, deskRules)
	d.trade(vee, "A")
	d.awaitAlerts(1)
	p := openTab(t, d.url())
	p.awaitRows("A")
	d.trade(vee, "B")
	p.awaitRows("B", "A")
	eval[bool](p, "window.sameVisit = true")

	d.process.Kill()
	p.awaitState("Disconnected")
	p.awaitText("#banners", "Connection lost")
	// These are raised on another port, so the page can only get them by resuming.
	home := d.http
	d.http = must(testbed.FreeAddresses(1))[0]
	d.trade(vee, "C", "D")
	d.start()
	d.awaitAlerts(4)
	d.stop()

	d.http = home
	d.start()
	d.trade(vee, "E")
	p.awaitRows("E", "D", "C", "B", "A")
	p.awaitState("Live")
	p.awaitTexts("#banners p")
	p.await("window.sameVisit")

	// Without its data the server starts a new stream, of the same five alerts.
	d.stop()
	d.check(os.RemoveAll(filepath.Join(d.dir, "data")))
	d.flags = []string{"--group", "afresh"}
	d.start()
	p.awaitText("#banners", "The alert stream was recreated.")
	d.trade(vee, "F")
	p.awaitRows("F", "E", "D", "C", "B", "A")
}

func TestOlderAlertsLoadOnScrolling(t *testing.T) {
	d := newDesk(t, deskRules)
	var symbols []string
	for i := range 250 {
		symbols = append(symbols, fmt.Sprint("S", i+1))
	}
	d.trade(vee, symbols...)
	d.awaitAlerts(250)
	p := openTab(t, d.url())
	p.await(`document.querySelector("#scroller").scrollTo(0, 1e6), document.querySelector("#alert-1")?.ariaPosInSet === "250"`)
	p.awaitText("#feed-end", "nothing older")
	d.trade(vee, "NEW")
	p.awaitText("#held", "1 new alert")
	p.click("#held")
	p.awaitText("#rows > :first-child", "NEW")
}

func TestPageAsksForTheToken(t *testing.T) {
	d := prepareDesk(t, deskRules)
	d.token = "correct-horse-battery"
	d.start()
	d.trade(vee, "AAPL")
	p := openTab(t, d.url())
	p.write("#login input", "a-wrong-guess"+kb.Enter)
	p.awaitText("#login-note", "refused")
	p.write("#login input", d.token+kb.Enter)
	p.awaitRows("AAPL")
	p.do(chromedp.Reload())
	p.awaitState("Live")
	d.trade(vee, "MSFT")
	p.awaitRows("MSFT", "AAPL")
	urls := eval[string](p, `location.href + performance.getEntries().map(entry => entry.name)`)
	if strings.Contains(urls+d.process.Stderr(), d.token) {
		t.Error("the token is in a URL or in the log")
	}
}

func TestNotificationsGoBySeverity(t *testing.T) {
	d := newDesk(t, deskRules)
	p := openTab(t, d.url())
	p.permit("notifications")
	eval[bool](p, `window.told = [], Boolean(window.Notification = class extends Notification {
		constructor(title, options) { super(title, options); told.push(title); }
	})`)
	p.choose("#settings [name=notify]", "critical")
	p.awaitText("#feed-end", "No alerts yet")
	d.trade(vee, "AAPL")
	d.trade(spike, "MSFT")
	p.awaitRows("MSFT", "AAPL")
	p.await(`told.join() === "MSFT · spike"`)
}
