package report

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// ohlc is the open, high, low and close of a bar.
type ohlc [4]float64

// weekdays gives a symbol's daily bars from a Monday on, the n-th with a volume of n.
func weekdays(symbol string, bars ...ohlc) (ticks []tick.Tick) {
	for n, bar := range bars {
		ticks = append(ticks, tick.Tick{
			Symbol: []byte(symbol), Time: opening + int64(n+n/5*2)*int64(day), Size: float64(n + 1),
			Form: tick.Bar, Open: bar[0], High: bar[1], Low: bar[2], Price: bar[3],
		})
	}
	return ticks
}

// eitherWay breaks out of the range between a swing low and the next swing high.
const eitherWay = `
rules:
  - name: range
    sample: {candles: 1d, strength: 1}
    pattern: [1, 2]
    cooldown: 100d
    levels: {top: "p[1]", bottom: "p[0]", stop: "p[0]", target: "p[1] + 20"}
    breakout: {above: top, below: bottom, within: 30d}
`

// breaksUp has a swing low of 80, a swing high of 95, and on the second Monday a close above that.
var breaksUp = []ohlc{{86, 88, 84, 85}, {85, 86, 80, 84}, {84, 90, 83, 89}, {89, 95, 88, 92}, {92, 93, 89, 91}, {91, 98, 90, 97}}

func TestReturnsOnCandlesStartAtTheNextOpen(t *testing.T) {
	bars := weekdays("A", slices.Concat(breaksUp, []ohlc{{100, 104, 99, 101}, {102, 106, 101, 105}, {103, 104, 100, 104}})...)
	for _, ticks := range [][]tick.Tick{bars, takenApart(bars)} {
		r := newReplay(t, parseRules(t, eitherWay))
		r.play(ticks)
		mustSay(t, r.page(horizons(t, "1t,2t,1p,2p,1d")), "1 alert in 8 candles",
			"Return from 100, bp 1t +100 2t +500 1 candle +200 2 candles +300 1d +100",
			"1t 1 +100 100% 0% 8 +232 75% 25%") // each bar but the first, from its open to its close
	}
}

func TestTargetOrStopReadsTheWholeBar(t *testing.T) {
	for name, c := range map[string]struct {
		after                []ohlc // the stop is 80 and the target 115
		targets, stops, both int64
	}{
		"the high of the first bar":  {[]ohlc{{100, 115, 99, 100}}, 1, 0, 0},
		"the low of a later one":     {[]ohlc{{100, 101, 99, 100}, {100, 101, 80, 100}}, 0, 1, 0},
		"both in one bar":            {[]ohlc{{100, 116, 79, 116}}, 0, 1, 1},
		"a gap past the target":      {[]ohlc{{100, 101, 99, 100}, {116, 117, 79, 80}}, 1, 0, 0},
		"a gap past the stop":        {[]ohlc{{100, 101, 99, 100}, {79, 117, 79, 116}}, 0, 1, 0},
		"a bar that reaches neither": {[]ohlc{{100, 114, 81, 100}}, 0, 0, 0},
	} {
		bars := weekdays("A", slices.Concat(breaksUp, c.after)...)
		for _, ticks := range [][]tick.Tick{bars, takenApart(bars)} {
			r := newReplay(t, parseRules(t, eitherWay))
			r.play(ticks)
			if got := r.measurement("1t").listed[0].detail.exits; got.targets != c.targets || got.stops != c.stops || got.both != c.both {
				t.Errorf("%s, in %d ticks: %d targets, %d stops, %d of them both", name, len(ticks), got.targets, got.stops, got.both)
			}
			if c.both > 0 {
				mustSay(t, r.page(Options{}), "Counted as stopped, since one bar reached both levels: 1 alert.")
			}
		}
	}
}

// The range of the bar whose close raises an alert is over by then.
func TestARuleOnClosesIsNotStoppedByItsOwnBar(t *testing.T) {
	r := newReplay(t, parseRules(t, `rules: [{name: rise, pattern: [1, 2], cooldown: 100d, levels: {stop: "p[0]", target: "p[1] + 5"}}]`))
	r.play(weekdays("A", ohlc{90, 91, 89, 90}, ohlc{90, 101, 70, 100}, ohlc{100, 105, 99, 102}))
	mustSay(t, r.page(horizons(t, "1t")), "alone 1 0 0 100%", "Return from 100, bp 1t +200")
}

// Every open and close is 100, so any return but 0 has an end at a high or a low.
func TestNoReturnTouchesAnExtremeUnderOHLC(t *testing.T) {
	var bars []ohlc
	for i := range 40 {
		bars = append(bars, ohlc{100, 104 + float64(i%3), 97 - float64(i%5), 100})
	}
	r := newReplay(t, parseRules(t, `
rules:
  - {name: pivots, sample: {pivots: 2}, pattern: [2, 1], repeat: every}
  - {name: ticks, sample: ticks, pattern: [1, 2], repeat: every}
`))
	r.play(takenApart(weekdays("A", bars...)))
	s := r.measurement("1t,2t,3t,1p,2p,3p,1d")
	for _, f := range s.listed {
		for i, c := range f.contrasts {
			if moved := c.alerts.rose + c.alerts.fell + c.points.rose + c.points.fell; c.alerts.n == 0 || moved > 0 {
				t.Errorf("%s, %v: of %d returns and their baseline, %v moved", f.Name, s.horizons[i], c.alerts.n, moved)
			}
		}
	}
	mustSay(t, r.page(Options{}), "--ohlc made four ticks of each bar", "sample: {candles: 1d}")
}

func TestUpAndDownAreMeasuredApart(t *testing.T) {
	r := newReplay(t, parseRules(t, eitherWay))
	r.play(weekdays("A", slices.Concat(breaksUp, []ohlc{{100, 111, 99, 110}})...))
	r.play(weekdays("B", slices.Concat(breaksUp[:5], []ohlc{{91, 92, 70, 75}, {70, 71, 60, 63}})...))
	mustSay(t, r.page(horizons(t, "1t")), "Rules 1 Alerts 2", "range up {candles", "range down {candles", "1t 1 +1,000 100% 0%", "1t 1 −1,000 0% 100%")
}

// B's bar closes A's candle by the clock, and the last ones are closed at the end.
func TestCandlesThatTheClockClosesStartAtTheirClose(t *testing.T) {
	r := newReplay(t, parseRules(t, strings.Replace(eitherWay, "strength: 1}", "strength: 1, grace: 1m}\n    timezone: Asia/Tokyo", 1)))
	a, b := weekdays("A", slices.Concat(breaksUp, []ohlc{{100, 107, 99, 106.7}, {107, 108, 50, 51}})...), weekdays("B", slices.Concat(breaksUp[:5], slices.Repeat(breaksUp[4:5], 3))...)
	for i := range a {
		r.play([]tick.Tick{b[i], a[i]})
	}
	if err := r.Record(&tick.Tick{Kind: tick.Heartbeat}, r.engine.CloseLastBars(&r.at)); err != nil {
		t.Fatal(err)
	}
	mustSay(t, r.page(horizons(t, "1t,1p,1d")), "1 alert in 16 candles", "Return from 97, bp 1t +1,000 1 candle +1,000 1d +1,000", "timezone Asia/Tokyo")
}

func TestChartOnCandles(t *testing.T) {
	r := newReplay(t, parseRules(t, strings.Replace(eitherWay, `bottom: "p[0]"`, `bottom: "p[0]", rising: "line(0, 1)"`, 1)))
	// The chart has 20 candles before the match and 10 after the breakout: 35, each 12 wide.
	r.play(weekdays("A", slices.Concat(slices.Repeat(breaksUp[:1], 30), breaksUp, slices.Repeat([]ohlc{{100, 104, 99, 101}}, 30))...))
	page := r.page(Options{})
	var columns []string
	for _, wicks := range regexp.MustCompile(`class="wicks" d="([^"]*)"`).FindAllStringSubmatch(page, -1) {
		columns = append(columns, regexp.MustCompile(`M\d+ `).FindAllString(wicks[1], -1)...)
	}
	if len(columns) != 35 || !slices.Contains(columns, "M6 ") || !slices.Contains(columns, "M414 ") {
		t.Errorf("the candles stand at %v", columns)
	}
	// Prices from 80 to 115 lie between the heights 206 and 14.
	for _, want := range []string{
		`M246 173.1V206`, `M270 123.7V162.1`, `class="swings" points="246,206 270,123.7"`, // the swings lie on their candles
		`class="drawn" d="M246 206L294 41.4"`, // 7.5 a candle, over the weekend too
		`class="known" d="M306 96.3m`, `M414 258v-34`, `>target 115<`,
	} {
		if !strings.Contains(page, want) {
			t.Errorf("no %s in\n%s", want, page[strings.Index(page, "<figure>"):])
		}
	}
}

func TestManyCandlesAreJoined(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: v, sample: {candles: 1m, strength: 1}, pattern: [1, 2]}]"))
	prices := []float64{5}
	for i := range 1000 {
		prices = append(prices, float64(i))
	}
	r.play(every(time.Minute, "A", append(prices, 7, 6)...))
	page := r.page(Options{})
	mustSay(t, page, "8 candles as one")
	if n := strings.Count(page[strings.Index(page, `class="wicks"`):], "V"); n < 100 || n > mostColumns {
		t.Errorf("%d candles are drawn", n)
	}
}

func TestHugeCandlesGiveASanePage(t *testing.T) {
	const most = math.MaxFloat64
	r := newReplay(t, parseRules(t, "rules: [{name: v, sample: {candles: 1m, strength: 1}, pattern: [1, 2]}]"))
	ticks := every(30*time.Second, "A", 0, 0, -most, 0, 0, 0, most, 1, 0, 0, 0)
	for i := range ticks {
		ticks[i].Size = most
	}
	r.play(ticks)
	mustSay(t, r.page(Options{}), "1 alert in 5 candles")
}

func TestThumbnailKeepsProportions(t *testing.T) {
	points := []series.Point{{Time: 0, Price: 2}, {Time: 50, Price: 1}, {Time: 200, Price: 2}}
	for want, a := range map[string]alert.Alert{
		"6,6 33,50 114,6": {Points: points},
		"6,6 87,50 114,6": {Points: points, Swings: []series.Swing{{Gap: 9}, {Gap: 3}, {Gap: 1}}, Age: 5},
		"6,6 60,50 114,6": {Points: []series.Point{{Price: 2}, {Price: 1}, {Price: 2}}},
	} {
		if got := thumbnail(&a); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
