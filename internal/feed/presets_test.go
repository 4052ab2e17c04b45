package feed_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

// The seconds of each tick count from 2024-03-01T14:30:00Z.
var presetTicks = map[string][]string{
	"canonical": {"AAPL 123ms 179.55 100", "CL 1s -37.63 2", "B 2s 0.001 0", "A 3s 0 0", "volume A 4s 0 7", "heartbeat 5s 0 0"},
	"alpaca":    {"AAPL 123.456789ms 179.55 100", "BTC/USD 2s 61210.5 0.25"},
	"binance": {
		"BTCUSDT 1ms 61210.5 0.002", "BTCUSDT 11ms 61211 1.5", "ETHUSDT 21ms 3400.1 2", "ETHUSDT 31.123ms 3400.2 3", "ETHUSDT 51ms 3400.3 4",
	},
	"bybit": {"BTCUSDT 1ms 61210.5 0.25", "ETHUSDT 11ms 3400.1 1", "ETHUSDT 21ms 3400.2 2", "ETHUSDT 21ms 3400.3 3"},
	"coinbase": {
		"BTC-USD 100µs 61210.5 0.25", "heartbeat 1s 0 0", "ETH-USD 2s 3401 1", "ETH-USD 2.5s 3402 2", "ETH-USD 2.5s 3403 3", "heartbeat 5s 0 0",
	},
	"cryptofeed": {"COINBASE:BTC-USD 500ms 61210.5 0.25", "KRAKEN:BTC-USD 1s 61212 2", "BITMEX:BTC-USD-PERP 2s 61220 100"},
	"finnhub":    {"BINANCE:BTCUSDT 1ms 61210.5 0.25", "odd lot AAPL 2ms 179.56 10", "OANDA:EUR_USD 3ms 1.0837 0"},
	"kraken": {
		"XBT/USD 123µs 61210.5 0.25", "XBT/USD 557.535ms 61210.6 1", "ETH/USD 1.0002s 3400.1 0.0025", "PF_XBTUSD 2s 61220 0.5",
		"heartbeat 3s 0 0",
	},
	"okx": {"BTC-USDT 1ms 61210.5 0.25", "ETH-USDT 4ms 3400 1", "ETH-USDT 5ms 3401 2"},
	"polygon": {
		"AAPL 1ms 179.55 100", "BRK.B 3ms 407.11 5", "BTC-USD 4ms 61210.5 2.5e-05", "AAPL 5ms 179.56 1", "BTC-USD 6ms 61211 1",
	},
}

var opening = time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC).UnixNano()

func brief(ticks []tick.Tick) (lines []string) {
	for _, t := range ticks {
		line := fmt.Sprintf("%s %s %v %v", t.Symbol, time.Duration(t.Time-opening), t.Price, t.Size)
		if t.Form == tick.Bar {
			line += fmt.Sprintf(" bar %v/%v/%v", t.Open, t.High, t.Low)
		}
		if t.Form == tick.OddLot {
			lines = append(lines, "odd lot "+line)
			continue
		}
		lines = append(lines, map[tick.Kind]string{tick.VolumeOnly: "volume ", tick.Heartbeat: "heartbeat"}[t.Kind]+line)
	}
	return lines
}

func fixture(tb testing.TB, preset string) [][]byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/" + preset + ".jsonl")
	if err != nil {
		tb.Fatal(err)
	}
	return bytes.Split(bytes.TrimSpace(data), []byte("\n"))
}

func TestPresets(t *testing.T) {
	for _, preset := range feed.Presets() {
		if got := brief(readLines(t, preset, "testdata/"+preset+".jsonl")); !slices.Equal(got, presetTicks[preset]) {
			t.Errorf("%s:\n got %q\nwant %q", preset, got, presetTicks[preset])
		}
	}
}

// Whichever wrong preset is chosen, and whether it rejects, ignores or misreads
// the records, the right one is named.
func TestTheRightPresetIsSuggested(t *testing.T) {
	for _, right := range feed.Presets() {
		for _, wrong := range feed.Presets() {
			d := newDecoder(t, feed.Options{Feed: wrong})
			for _, record := range fixture(t, right) {
				_, _ = d.Decode(t.Context(), []byte("KEY"), record, opening)
			}
			diagnosis, sure := d.Diagnosis()
			switch {
			case right == wrong:
				if diagnosis != "" || sure || d.Caveat() != "" {
					t.Errorf("%s is read well, yet: %s%s", right, diagnosis, d.Caveat())
				}
			case d.Caveat() != "":
				if !strings.HasSuffix(d.Caveat(), "try --feed "+right) {
					t.Errorf("%s read as %s: %s", right, wrong, d.Caveat())
				}
			case !sure || !strings.HasSuffix(diagnosis, "try --feed "+right):
				t.Errorf("%s read as %s: %q, sure: %v", right, wrong, diagnosis, sure)
			}
		}
	}
}

func TestDiagnosis(t *testing.T) {
	for _, c := range []struct {
		feed, record, want string
		sureAfter          int
	}{
		{"", `{"ric":"VOD.L","fills":[{"px":1}],"\u001b":1}`, `keys seen: ric, fills[*].px, \x1b; no preset`, 20},
		{"", `{"px":1}`, `the first fault: no price at "price"`, 20},
		{"", `[{"px":1}]`, `the first fault: no price at "$[*].price"`, 20},
		{"okx", `{"ric":"VOD.L"}`, "no tick in 2000 records read with --feed okx (0 rejected, 2000 ignored); keys seen: ric", 2000},
		{"", "\x00\x00\x00\x00\x07\x08AAPL", "needs --schema-registry", 20},
		{"", "\x08AAPL\x9a\x99", "the records are binary", 20},
		{"", `{"symbol":"A","price":1,"time":"noon"}`, `the first fault: time "noon"`, 20},
	} {
		d := newDecoder(t, feed.Options{Feed: c.feed})
		for count := range c.sureAfter {
			if _, sure := d.Diagnosis(); sure {
				t.Fatalf("%q: sure after %d records", c.record, count)
			}
			_, _ = d.Decode(t.Context(), nil, []byte(c.record), 0)
		}
		if got, sure := d.Diagnosis(); !sure || !strings.Contains(got, c.want) {
			t.Errorf("%q: got %q, sure: %v; want %q", c.record, got, sure, c.want)
		}
	}
}

func TestCaveatNamesLookalikes(t *testing.T) {
	d := newDecoder(t, feed.Options{})
	if _, err := d.Decode(t.Context(), []byte("K"), []byte(`{"ticker":"A","Timestamp":5,"price":1,"size":1,"volume":9}`), opening); err != nil {
		t.Fatal(err)
	}
	if got := d.Caveat(); !strings.Contains(got, `"ticker" but no "symbol"`) || !strings.Contains(got, `"Timestamp" but no "time"`) || strings.Contains(got, "volume") {
		t.Error(got)
	}
}
