package feed_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

func TestConditions(t *testing.T) {
	const price, volume, oddLot, none = "A 9s 2 5", "volume A 9s 0 5", "odd lot A 9s 2 5", ""
	for _, c := range []struct{ feed, record, codes, want string }{
		{"polygon", `{"ev":"T","sym":"A","p":2,"s":5,"c":[41,%s]}`, "0 8 9 12 14 17 30", price},
		{"polygon", `{"ev":"T","sym":"A","p":2,"s":5,"c":[12,%s]}`, "2 5 7 10 13 20 21 22 29 32 33 52 53", volume},
		{"polygon", `{"ev":"T","sym":"A","p":2,"s":5,"c":[12,%s]}`, "37", oddLot},
		{"polygon", `{"ev":"T","sym":"A","p":2,"s":5,"c":[37,%s]}`, "2 53", volume},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":["@","I"],"z":"%s"}`, "A C", oddLot},
		{"finnhub", `{"type":"trade","data":[{"s":"A","p":2,"v":5,"c":["1","%s"]}]}`, "12", oddLot},
		{"polygon", `{"ev":"T","sym":"A","p":2,"s":5,"c":[37,%s]}`, "15 16 38", none},
		{"polygon", `{"ev":"XT","pair":"A","p":2,"s":5,"c":[%s]}`, "0 1 2", price},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":["@","%s"],"z":"C"}`, "B F L O T X 5 6", price},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":["@","%s"],"z":"C"}`, "C G H N P R U V W Z 4 7", volume},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":[" ","B"],"z":"%s"}`, "A B", volume},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":[" ","%s"],"z":"A"}`, "M Q 9", none},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":["%s"],"z":"C"}`, "M Q 9", none},
		{"alpaca", `{"T":"t","S":"A","p":2,"s":5,"c":"%s"}`, "I M", price}, // an option
		{"finnhub", `{"type":"trade","data":[{"s":"A","p":2,"v":5,"c":["1","%s"]}]}`, "8 24 41", price},
		{"finnhub", `{"type":"trade","data":[{"s":"A","p":2,"v":5,"c":["1","%s"]}]}`, "3 5 9 10 17 21 22 25 26 30 32 37", volume},
		{"finnhub", `{"type":"trade","data":[{"s":"A","p":2,"v":5,"c":["%s"]}]}`, "16 20 39", none},
	} {
		for code := range strings.FieldsSeq(c.codes) {
			record := fmt.Sprintf(c.record, code)
			wantOutcome(t, feed.Options{Feed: c.feed}, "", record, c.want)
			wantOutcome(t, feed.Options{Feed: c.feed, IgnoreConditions: true}, "", record, price)
			if c.feed != "finnhub" {
				wantOutcome(t, feed.Options{Feed: c.feed}, "", "["+record+"]", c.want)
			}
		}
	}
}

func TestOddLotsMoveThePriceOnlyWithoutRoundLots(t *testing.T) {
	var prints feed.Prints
	d := newDecoder(t, feed.Options{Feed: "polygon"})
	for _, c := range []struct {
		symbol      string
		second      int64
		codes, want string
	}{
		{"A", 0, "37", "A 0s 2 5"}, {"A", 1, "37", "A 1s 2 5"}, {"A", 2, "", "A 2s 2 5"}, {"A", 3, "37", "volume A 3s 0 5"}, {"B", 4, "37", "B 4s 2 5"},
		{"A", 62, "37", "volume A 1m2s 0 5"}, {"A", 63, "37", "A 1m3s 2 5"}, {"C", 64, "37,2", "volume C 1m4s 0 5"},
	} {
		record := fmt.Appendf(nil, `{"ev":"T","sym":%q,"p":2,"s":5,"c":[%s],"t":%d}`, c.symbol, c.codes, opening+c.second*1e9)
		ticks, err := d.Decode(t.Context(), nil, record, 0)
		if prints.Settle(ticks); outcome(ticks, err) != c.want {
			t.Errorf("%s: got %q, want %q", record, outcome(ticks, err), c.want)
		}
	}
	if notes := prints.Notes(); len(notes) != 1 || !strings.Contains(notes[0], `leave "C" without a price`) {
		t.Errorf("got %q", notes)
	}
	wantOutcome(t, feed.Options{Feed: "polygon"}, "", `[{"ev":"T","sym":"A","p":"x","s":5,"c":[37]},{"ev":"T","sym":"A","p":2,"s":5}]`, "volume A 9s 0 5, A 9s 2 5")
}

func TestPresetsTellTradesApartByTheirIDs(t *testing.T) {
	for preset, want := range map[string][]string{
		"alpaca": {"V:1", ":2"}, "binance": {"11", "12", "7", "8", "25"}, "bybit": {"a", "b", "c", "d"}, "coinbase": {"2", "6", "7", "8"},
		"cryptofeed": {"7", "a"}, "kraken": {"2"}, "okx": {"1", "2", "3"}, "polygon": {"4::1", "10::2", "1:3"}, "finnhub": nil,
	} {
		ticks := slices.DeleteFunc(readLines(t, preset, "testdata/"+preset+".jsonl"), func(t tick.Tick) bool { return t.ID == 0 })
		if !slices.EqualFunc(ticks, want, func(t tick.Tick, id string) bool { return t.ID == tick.HashID([]byte(id)) }) {
			t.Errorf("%s: got %v, want the ids %q", preset, ticks, want)
		}
	}
}

// Checkpoints store these. The number is the reference XXH64 of the text.
func TestIDsNeverChange(t *testing.T) {
	for _, id := range []string{`"abc"`, `"\u0061bc"`, `"#44bc2cf5ad770999"`} {
		ticks, err := newDecoder(t, feed.Options{}).Decode(t.Context(), []byte("K"), []byte(`{"price":1,"id":`+id+`}`), opening)
		if err != nil || ticks[0].ID != 0x44bc2cf5ad770999 {
			t.Errorf("%s: %x, %v", id, ticks, err)
		}
	}
}

func TestCanonicalJSONHoldsEveryTick(t *testing.T) {
	d := newDecoder(t, feed.Options{})
	for _, preset := range feed.Presets() {
		for _, want := range readLines(t, preset, "testdata/"+preset+".jsonl") {
			want.SettleOddLot(new(int64))
			line := want.AppendJSON(nil)
			if got, err := d.Decode(t.Context(), nil, line, 0); err != nil || fmt.Sprint(got) != fmt.Sprint([]tick.Tick{want}) {
				t.Errorf("%s: got %v, %v; want %v", line, got, err, want)
			}
		}
	}
}

func TestHeartbeatsAloneAreNoSignOfAWorkingFeed(t *testing.T) {
	d := newDecoder(t, feed.Options{})
	_, _ = d.Decode(t.Context(), nil, []byte(`{"kind":"heartbeat"}`), opening)
	if diagnosis, _ := d.Diagnosis(); !strings.Contains(diagnosis, "no tick in 1 record") {
		t.Errorf("got %q", diagnosis)
	}
}

func TestInstrumentsThatRunTogetherAreNamed(t *testing.T) {
	for _, c := range []struct{ mapping, second, want string }{
		{`{symbol: s, price: p}`, `"s":"A","Venue":"Y"`, `"A" comes with Venue "X" and "Y"`},
		{`{symbol: s, price: p}`, `"s":"B","Venue":"Y"`, ""},
		{`{symbol: [Venue, s], price: p}`, `"s":"A","Venue":"Y"`, ""},
	} {
		d := newDecoder(t, mapped(t, c.mapping))
		for _, fields := range []string{`"s":"A","Venue":"X"`, `"s":"A","Venue":"X"`, c.second} {
			_, _ = d.Decode(t.Context(), nil, []byte(`{"p":1,`+fields+`}`), opening)
		}
		if got := d.Caveat(); !strings.HasPrefix(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s, %s: got %q", c.mapping, c.second, got)
		}
	}
}
