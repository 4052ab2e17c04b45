package feed_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

func outcome(ticks []tick.Tick, err error) string {
	lines := brief(ticks)
	if reject, ok := errors.AsType[*tick.Reject](err); ok {
		lines = append(lines, string(reject.Cause))
	} else if err != nil {
		lines = append(lines, err.Error())
	}
	return strings.Join(lines, ", ")
}

// wantOutcome decodes twice: the second time a layout may be known.
func wantOutcome(t *testing.T, o feed.Options, key, value, want string) {
	t.Helper()
	d := newDecoder(t, o)
	for pass := range 2 {
		ticks, err := d.Decode(t.Context(), []byte(key), []byte(value), opening+9e9)
		if got := outcome(ticks, err); got != want {
			t.Errorf("pass %d of key %q, value %.200q: got %q (%v), want %q", pass, key, value, got, err, want)
		}
	}
}

func TestCanonicalRecords(t *testing.T) {
	for _, c := range [][2]string{
		{`{"price":1.5}`, "KEY 9s 1.5 0"},
		{`{"symbol":null,"time":"","price":" 1.5 ","size":null}`, "KEY 9s 1.5 0"},
		{"\ufeff{\r\n\t\"price\" : 2,\r\n\t\"symbol\" : \"A\"\r\n}\r\n", "A 9s 2 0"},
		{`{"\u0070rice":"\u0032","symbol":"BTC\/\u00e9\ud83d\ude80"}`, "BTC/é🚀 9s 2 0"},
		{`{"price":1,"symbol":"A","price":2}`, "A 9s 2 0"},
		{`{"symbol":7203,"price":1,"time":"1709303400123456789"}`, "7203 123.456789ms 1 0"},
		{`{"symbol":"Сбер","price":1,"time":1709303400.000001}`, "Сбер 1µs 1 0"},
		{`{"price":1,"time":"2024-03-01T09:30:01-05:00"}`, "KEY 1s 1 0"},
		{`{"price":1,"time":"2024-03-01 15:30:02"}`, "KEY 2s 1 0"},
		{"\x00\x00\x00\x00\x2a" + `{"price":3}`, "KEY 9s 3 0"},
		{`[{"price":1},{"price":"x"},{},{"price":2}]`, "KEY 9s 1 0, KEY 9s 2 0, bad_price"},
		{`{"price":3,"open":2,"high":"4","low":1}`, "KEY 9s 3 0 bar 2/4/1"},
		{`[{"price":3,"high":4,"low":1},{"price":3}]`, "KEY 9s 3 0 bar 3/4/1, KEY 9s 3 0"},
		{`{"price":3,"open":true,"high":4,"low":1}`, "KEY 9s 3 0 bar 3/4/1"},
		{`{"price":3,"open":2,"high":"NaN","low":{}}`, "KEY 9s 3 0"},
		{`{"price":3,"open":0,"high":0,"low":0}`, "KEY 9s 3 0"},
		{`{"price":0,"open":0,"high":0,"low":0,"size":0}`, "no_price"},
		{`{"price":0,"size":0}`, "KEY 9s 0 0"},
		{`{"price":0,"open":0,"high":0,"low":0,"size":7}`, "KEY 9s 0 7"},
		{`{"price":3,"high":4,"low":null}`, "KEY 9s 3 0"},
		{"\x83\xa5price\x03\xa4high\x04\xa3low\x01", "KEY 9s 3 0 bar 3/4/1"},
		{"", ""},
		{" \n", ""},
		{`{"Price":1}`, "no_price"},
		{`{"price":null}`, "no_price"},
		{`{"data":{"price":1}}`, "no_price"},
		{`42`, "no_price"},
		{`{"price":"NaN"}`, "bad_price"},
		{`{"price":"Infinity"}`, "bad_price"},
		{`{"price":1e999}`, "bad_price"},
		{`{"price":"1,5"}`, "bad_price"},
		{`{"price":[1]}`, "bad_price"},
		{`{"price":1,"size":-1}`, "bad_size"},
		{`{"price":1,"time":true}`, "bad_time"},
		{`{"price":1,"time":20240301143000}`, "bad_time"},
		{`{"price":1,"symbol":["A"]}`, "bad_symbol"},
		{`{"price":1,"symbol":"` + "\xff" + `"}`, "bad_symbol"},
		{`{"price":1,"symbol":"` + strings.Repeat("A", tick.MaxSymbol+1) + `"}`, "bad_symbol"},
		{`{"price":NaN}`, "bad_price"},
		{`{"price":-Infinity}`, "bad_price"},
		{`{"price":1,"symbol":NaN}`, "bad_symbol"},
		{`{"price":1,"id":NaN,"greeks":[NaN,Infinity,-Infinity]}`, "KEY 9s 1 0"},
		{`{"price":1,"bid":Nan}`, "malformed"},
		{`{"price":1` + strings.Repeat("0", 900) + `e-900}`, "bad_price"},
		{`{"price":1` + strings.Repeat("0", 700) + `e-700}`, "KEY 9s 1 0"},
		{`{"price":1,"symbol":" BRK B  "}`, "BRK B 9s 1 0"},
		{`{"price":1,"symbol":"\tA\u00a0\u0000"}`, "A 9s 1 0"},
		{`{"price":1,"symbol":"  "}`, "KEY 9s 1 0"},
		{`{"kind":"heartbeat"}`, "heartbeat 9s 0 0"},
		{`{"kind":"heartbeat","price":2}`, "KEY 9s 2 0"},
		{`[{"kind":"volume","size":3},{"price":2},{"kind":"heartbeat"}]`, "KEY 9s 2 0, volume KEY 9s 0 3, heartbeat 9s 0 0"},
		{`{"time":1709303401}`, "no_price"},
		{`{"price":01}`, "malformed"},
		{`{"price":1`, "malformed"},
		{`{"price":1}{"price":2}`, "malformed"},
		{`{"price":1,"note":"a\qb"}`, "malformed"},
		{"\x00\x00\x00\x00\x2a\x08AAPL", "malformed"},
		{strings.Repeat("[", 1<<20), "too_large"},
		{"[" + strings.Repeat("0,", feed.MaxValues) + "0]", "too_large"},
		{`{"price":1}` + strings.Repeat(" ", feed.MaxRecord), "too_large"},
	} {
		wantOutcome(t, feed.Options{Location: time.FixedZone("", 3600)}, "KEY", c[0], c[1])
	}
}

func TestATimeIsNeededWhereRecordsHaveNoTimestamp(t *testing.T) {
	d, record := newDecoder(t, feed.Options{}), []byte(`{"symbol":"A","price":1}`)
	for _, c := range []struct {
		logged int64
		want   string
	}{{opening, "A 0s 1 0"}, {0, "bad_time"}, {-1e6, "bad_time"}} {
		if got := outcome(d.Decode(t.Context(), nil, record, c.logged)); got != c.want {
			t.Errorf("logged at %d: got %q, want %q", c.logged, got, c.want)
		}
	}
}

func TestSymbolFromTheKey(t *testing.T) {
	const frame = "\x00\x00\x00\x00\x07"
	for _, key := range []string{
		"AAPL", `"AAPL"`, `{"venue":"X","symbol":"AAPL"}`, `{"id":"AAPL"}`, `{"schema":{"type":"string"},"payload":"AAPL"}`,
		frame + "\x08AAPL", frame + `"AAPL"`, " AAPL  ", "AAPL\u00a0", `" AAPL"`, frame + "\x0aAAPL ", "\xa4AAPL",
	} {
		wantOutcome(t, feed.Options{Symbol: "ES"}, key, `{"price":1}`, "AAPL 9s 1 0")
	}
	for key, cause := range map[string]string{
		"": "no_symbol", "\x00\x00\x00\x00\x00\x00\x00\x01": "bad_symbol", "\xfe\xff": "bad_symbol",
		`{"a":1,"b":2}`: "bad_symbol", strings.Repeat("K", tick.MaxSymbol+1): "bad_symbol",
	} {
		wantOutcome(t, feed.Options{}, key, `{"price":1}`, cause)
		wantOutcome(t, feed.Options{Symbol: "ES"}, key, `{"price":1}`, "ES 9s 1 0")
	}
}

func mapped(tb testing.TB, source string) feed.Options {
	tb.Helper()
	var m feed.Mapping
	if err := yaml.Unmarshal([]byte(source), &m); err != nil {
		tb.Fatal(err)
	}
	return feed.Options{Mapping: &m}
}

var mappingCases = []struct{ mapping, record, want string }{
	{`{symbol: a.ric, time: t, price: a.T}`, `{"a":{"ric":"VOD.L","T":70.5},"t":1709303401,"T":1}`, "VOD.L 1s 70.5 0"},
	{`{price: k.c, open: k.o, high: k.h, low: k.l, price_scale: 0.1}`, `{"k":{"o":"20","c":"30","h":"40","l":"10"}}`, "KEY 9s 3 0 bar 2/4/1"},
	{`{symbol: s, time: t, price: c, size: v, high: h, low: l}`, `{"s":"A","t":1709303401,"c":3,"h":2.9,"l":1,"v":5}`, "A 1s 3 5 bar 3/3/1"},
	{`{bid: b, ask: a}`, `{"b":"0.1","a":0.2}`, "KEY 9s 0.15 0"},
	{`{price: p, price-scale: 2, except: {p: 1, p: 2}, newest_first: no}`, `{"p":3}`, "KEY 9s 6 0"},
	{`{bid: b, ask: a}`, `{"b":0.1,"a":null}`, "no_price"},
	{`{bid: b, ask: a}`, `{"b":0,"a":50.2}`, ""},
	{`{bid: b, ask: a}`, `{"b":50,"a":"0.00"}`, ""},
	{`{bid: b, ask: a}`, `{"b":0,"a":0}`, ""},
	{`{bid: b, ask: a}`, `{"b":-0.5,"a":0}`, "KEY 9s -0.25 0"},
	{`{bid: b, ask: a, zero_quotes: true}`, `{"b":0,"a":0.5}`, "KEY 9s 0.25 0"},
	{`{bid: "$[*].b", ask: "$[*].a"}`, `[{"b":0,"a":2},{"b":1,"a":2}]`, "KEY 9s 1.5 0"},
	{`{symbol: [x, s], price: p, id: [x2, i]}`, `{"x":"XLON","s":"VOD","p":1,"x2":4,"i":"t9"}`, "XLON:VOD 9s 1 0"},
	{`{symbol: [s, k], price: "f[*]"}`, `{"s":"SPY ","k":510.0,"f":[1,2]}`, "SPY:510 9s 1 0, SPY:510 9s 2 0"},
	{`{symbol: [x, s], price: p}`, `{"x":"XLON","p":1}`, "no_symbol"},
	{`{symbol: [x, s], price: p}`, `{"p":1}`, "KEY 9s 1 0"},
	{`{symbol: [x, s], price: p}`, `{"x":"` + strings.Repeat("X", 64) + `","s":"` + strings.Repeat("S", 64) + `","p":1}`, "bad_symbol"},
	{`{price: p, size: q, volume_only: {c: [I, 37]}}`, `{"p":1,"q":5,"c":["@",37]}`, "volume KEY 9s 0 5"},
	{`{price: "f[*].p", volume_only: {"f[*].c": I}}`, `{"f":[{"p":1,"c":"I"},{"p":2}]}`, "volume KEY 9s 0 0, KEY 9s 2 0"},
	{`{price: p, volume_only: {c: I}, except: {c: M}}`, `{"p":1,"c":["I","M"]}`, ""},
	{`[{price: p}, {filter: {k: hb}, heartbeat: true, time: t}]`, `{"k":"hb","t":1709303401}`, "heartbeat 1s 0 0"},
	{`[{price: p}, {filter: {k: hb}, heartbeat: true}]`, `{"k":"hb"}`, "heartbeat 9s 0 0"},
	{`{price: p, except: {q: 0}}`, `{"p":1,"q":0.0}`, ""},
	{`{price: p, except: {q: 0}}`, `{"p":1,"q":"0.00000000"}`, ""},
	{`{price: p, except: {q: 100.0}}`, `{"p":1,"q":100}`, ""},
	{`{price: p, except: {q: "1.0"}}`, `{"p":1,"q":1}`, "KEY 9s 1 0"},
	{`{price: p, except: {q: 700}}`, `{"p":1,"q":"0700"}`, "KEY 9s 1 0"},
	{`{price: p, except: {q: 9007199254740992}}`, `{"p":1,"q":9007199254740993}`, "KEY 9s 1 0"},
	{`{price: payload.p, filter: {schema.name: T}}`, `{"schema":{"name":"T"},"payload":{"p":1}}`, "KEY 9s 1 0"},
	{`{price: after.p, filter: {op: c}}`, `{"before":null,"after":{"p":1},"source":{},"op":"c"}`, "KEY 9s 1 0"},
	{`{price: "f[*]"}`, `{"schema":{"fields":[{"field":"f","items":` + connectDecimal + `}]},"payload":{"f":["J40=","/w=="]}}`, "KEY 9s 101.25 0, KEY 9s -0.01 0"},
	{`{price: p, size: q, price_scale: 0.0001, size_scale: 100}`, `{"p":1795503,"q":3}`, "KEY 9s 179.5503 300"},
	{`{price: p, price_scale: 1e-9}`, `{"p":5123250000000}`, "KEY 9s 5123.25 0"},
	{`{price: p, price_scale: 0.03125}`, `{"p":3537}`, "KEY 9s 110.53125 0"},
	{`{price: p, price_scale: 1e300}`, `{"p":1e10}`, "bad_price"},
	{`{price: p, time: t, time_unit: ms}`, `{"p":1,"t":1000}`, fmt.Sprintf("KEY %s 1 0", time.Duration(1e9-opening))},
	{`{symbol: 0, time: 1, price: -1}`, `["ES",1709303402,"x",5100.25]`, "ES 2s 5100.25 0"},
	{`{price: '$["last.price"]', symbol: $id}`, `{"last.price":4,"$id":"X"}`, "X 9s 4 0"},
	{`{price: $}`, `17.25`, "KEY 9s 17.25 0"},
	{`{symbol: s, price: "f[*].p", time: "f[*].t"}`, `{"f":[{"p":2,"t":1709303402},{"p":1,"t":1709303401}],"s":"A"}`, "A 1s 1 0, A 2s 2 0"},
	{`{symbol: "$[*].s", price: "$[*].f[*]"}`, `[{"s":"A","f":[1,2]},{"s":"B","f":[3]}]`, "A 9s 1 0, A 9s 2 0, B 9s 3 0"},
	{`{price: "f[*]", newest_first: true}`, `{"f":[2,1]}`, "KEY 9s 1 0, KEY 9s 2 0"},
	{`{price: "f[*]"}`, `{"f":[]}`, ""},
	{`{price: "f[*]", filter: {k: t}}`, `{"k":"t","f":7}`, "no_price"},
	{`{price: p, filter: {k: [t, T], live: true, v: 2}}`, `{"k":"T","live":true,"v":2,"p":1}`, "KEY 9s 1 0"},
	{`{price: p, filter: {k: t}}`, `{"k":"T","p":1}`, ""},
	{`{price: p, symbol: s, filter: {s: "BTC*"}}`, `{"s":"BTCUSD","p":1}`, "BTCUSD 9s 1 0"},
	{`{price: p, filter: {error: null}}`, `{"p":1,"error":"x"}`, ""},
	{`{price: p, except: {c: [I, 37]}}`, `{"p":1,"c":["@",37]}`, ""},
	{`{price: p, except: {c: [I, 37]}}`, `{"p":1,"c":["@"]}`, "KEY 9s 1 0"},
	{`[{price: p}, {bid: b, ask: a}]`, `{"b":1,"a":2}`, "KEY 9s 1.5 0"},
	{`[{price: p}, {bid: b, ask: a}]`, `{"p":7,"b":1,"a":2}`, "KEY 9s 7 0"},
	{`[{price: "$[*].p"}, {price: "$[*].q"}]`, `[{"p":1},{"q":2},{"r":3}]`, "KEY 9s 1 0, KEY 9s 2 0, no_price"},
}

func TestMappings(t *testing.T) {
	for _, c := range mappingCases {
		wantOutcome(t, mapped(t, c.mapping), "KEY", c.record, c.want)
	}
}

func TestBadMappingsNameTheLineAndTheCause(t *testing.T) {
	for source, want := range map[string]string{
		"price: p\nsymbl: s":                          `line 2: unknown key "symbl" (did you mean "symbol"?)`,
		"price: p\nprice: q":                          `line 2: "price" is already set on line 1`,
		"symbol: s":                                   "either price, or both bid and ask",
		"{price: p, bid: b, ask: a}":                  "either price, or both bid and ask",
		"{price: p, high: h}":                         "a bar needs a high, a low",
		"{bid: b, ask: a, high: h, low: l}":           "its close as the price",
		"{heartbeat: true, time: t}":                  "needs a filter",
		"{heartbeat: true, filter: {k: h}, price: p}": "a heartbeat has only a time",
		"{volume_only: true, filter: {k: v}}":         "give a size and no price",
		"{volume_only: true, heartbeat: true}":        "not both",
		"price: p\nsymbol: [a, b, c, d, e, f, g]":     "joins up to 6 paths",
		"price: a..b":                                 "a key is missing",
		"price: a[x]":                                 "expected .key",
		"price: a.*.b":                                "write [*]",
		"price: [0]":                                  "expected a path",
		"price: a[*].p\ntime: b[*].t":                 `"b[*].t" has a [*] that "a[*].p" does not go through`,
		"price: p\nprice_scale: 0":                    "a factor above 0",
		"price: p\ntime_unit: days":                   "time_unit is one of",
		"price: p\nnewest_first: 3":                   "true or false",
		"price: p\nfilter: {a: {b: c}}":               "write a path such as a.b",
		"price: p\nfilter: trade":                     "PATH: VALUE",
		"[]":                                          "a list has 1 to",
		"- {price: p, x: 1}\n- {price: p, y: 1}":      `line 2: unknown key "y"`,
	} {
		if err := yaml.Unmarshal([]byte(source), &feed.Mapping{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", source, err, want)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]feed.Options{
		`did you mean "binance"`: {Feed: "binanse"},
		"not both":               {Feed: "okx", Mapping: mapped(t, "price: p").Mapping},
		"not UTF-8":              {Symbol: "\xff"},
	} {
		if _, err := feed.Compile(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
