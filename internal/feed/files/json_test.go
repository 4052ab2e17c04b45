package files

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/table"
)

const (
	first  = `{"symbol":"AB","time":"2024-03-01T14:30:00Z","price":1179.5,"size":1000}`
	second = `{"symbol":"AB","time":1710340260000,"price":"-3.25","size":20,"note":["],\"\\",{}]}`
)

func preset(t testing.TB, name string) Options {
	t.Helper()
	format, err := feed.Compile(feed.Options{Feed: name})
	if err != nil {
		t.Fatal(err)
	}
	return Options{Format: format}
}

func TestJSONLayouts(t *testing.T) {
	indent := strings.NewReplacer(`{"`, "{\r\n  \"", `,"s`, ",\r\n  \"s").Replace
	for name, content := range map[string]string{
		"lines":                    first + "\n" + second + "\n",
		"lines from Windows":       "\ufeff" + first + "\r\n\r\n\ufeff" + second,
		"lines, newest first":      second + "\n" + first,
		"one array":                "[" + first + "," + second + "]\n",
		"one array, newest first":  "[" + second + ", " + first + "]",
		"an element a line":        "[" + first + ",\n" + second + "]",
		"an indented array":        "[\n" + indent(first) + ",\n" + indent(second) + ",\n]\n",
		"lines that end in commas": first + ",\n" + second + ",\n",
		"indented objects":         indent(first) + "\n" + indent(second),
	} {
		t.Run(name, func(t *testing.T) { read(t, Options{Strict: true}, write(t, "x.json", content)).want(t, plainTicks) })
	}
}

func TestJSONArrayLongerThanASample(t *testing.T) {
	const n = 10_000
	array := "[" + strings.ReplaceAll(rows(n, func(i int) string { return fmt.Sprintf(`{"time":%d,"price":%d},`, 1709303400+i, i) }), "\n", "")
	got := read(t, Options{}, write(t, "X.json", array+"]"))
	if got.err != nil || len(got.ticks) != n || got.at[n-1].Offset != n || !strings.HasPrefix(got.ticks[0], "X ") {
		t.Errorf("%d ticks; error %v", len(got.ticks), got.err)
	}
	read(t, Options{}, write(t, "X.json", array)).wantError(t, "cut short")
}

func TestBadJSONLines(t *testing.T) {
	path := write(t, "x.jsonl", `"price":1}`+"\n"+first+"\n"+`{"price":`+"\n"+second+"\n")
	read(t, Options{}, path).want(t, plainTicks, "2 rows for malformed, first at line 1")
	read(t, Options{Strict: true}, path).wantError(t, "x.jsonl: line 1: ")
}

func TestJSONOfAnotherFeed(t *testing.T) {
	trades := strings.Repeat(`{"e":"trade","E":1,"s":"AB","t":1,"p":"1.5","q":"2","T":1709303400000}`+"\n", 3)
	read(t, Options{}, write(t, "x.jsonl", trades)).wantError(t, "--feed binance")

	path := write(t, "x.jsonl", `{"ticker":"AB","time":1709303400,"price":1}`)
	read(t, Options{}, path).want(t, "AB 2024-03-01T14:30:00 1 0")
	read(t, with(table.Options{Symbol: "Z"}), path).want(t, "Z 2024-03-01T14:30:00 1 0", `"ticker"`)
}

func TestReversalKeepsTheOrderWithinARecord(t *testing.T) {
	record := func(second, price int) string {
		const trade = `{"ev":"T","sym":"A","p":%d,"s":1,"t":17093034%02d000}`
		return "[" + fmt.Sprintf(trade, price, second) + "," + fmt.Sprintf(trade, price+1, second) + "]\n"
	}
	read(t, preset(t, "polygon"), write(t, "x.jsonl", record(1, 3)+record(0, 1))).
		want(t, "A 2024-03-01T14:30:00 1 1 | A 2024-03-01T14:30:00 2 1 | A 2024-03-01T14:30:01 3 1 | A 2024-03-01T14:30:01 4 1")
}

// jsonTables all hold two closes of AB, in the layouts of vendors and of pandas.
var jsonTables = map[string]string{
	"records":            `[{"Date":"2024-03-01","Close":1},{"Date":"2024-03-04","Close":2}]`,
	"lines":              `{"timestamp":1709251200000,"last":"1","rsi":NaN}` + "\n" + `{"last":2,"timestamp":1709510400000}`,
	"keyed by time":      `{"1709251200000":{"Close":1},"1709510400000":{"Close":2}}`,
	"a series":           `{"bpi":{"2024-03-04":2,"2024-03-01":1},"time":{"updated":"2024-03-05"}}`,
	"columns by time":    `{"Open":{"2024-03-01":7,"2024-03-04":8},"Close":{"2024-03-04":2,"2024-03-01":1}}`,
	"columns by row":     `{"date":{"0":"2024-03-01","1":"2024-03-04"},"close":{"0":1,"1":2}}`,
	"rows by number":     `{"0":{"date":"2024-03-01","close":1},"1":{"date":"2024-03-04","close":2}}`,
	"columns as arrays":  `{"c":[1,2],"h":[3,3],"l":[1,1],"o":[2,2],"s":"ok","t":[1709251200,1709510400]}`,
	"titles apart":       `{"columns":["Open","Close"],"index":[1709251200000,1709510400000],"data":[[5,1],[5,2]]}`,
	"a nested price":     `{"candles":[{"time":"2024-03-01","mid":{"c":"1"}},{"time":"2024-03-04","mid":{"c":"2"}}]}`,
	"a chart":            `{"chart":{"result":[{"timestamp":[1709251200,1709510400],"indicators":{"quote":[{"close":[1,2]}]}}]}}`,
	"a type in the time": `{"date":{"$date":"2024-03-01"},"close":1}` + "\n" + `{"date":{"$date":"2024-03-04"},"close":2}`,
}

func TestJSONTables(t *testing.T) {
	for name, content := range jsonTables {
		t.Run(name, func(t *testing.T) {
			read(t, Options{Strict: true}, write(t, "AB.json", content)).want(t, "AB 2024-03-01 1 0 | AB 2024-03-04 2 0")
			read(t, Options{Stdin: strings.NewReader(content)}, "-").want(t, "stdin 2024-03-01 1 0 | stdin 2024-03-04 2 0")
		})
	}
	const bar = `[{"t":"2024-03-01","o":1,"h":1,"l":1,"c":1,"v":3}]`
	checkReadings(t, []reading{
		{name: "a symbol in the wrapper", content: `{"ticker":"A","results":` + bar + `}`, want: "A 2024-03-01 1 3"},
		{name: "symbols as keys", content: `{"bars":{"A":` + bar + `,"B":` + bar + `}}`, want: "A 2024-03-01 1 3 | B 2024-03-01 1 3"},
		{name: "a pair and a zone", content: `{"Meta Data":{"2. From Symbol":"EUR","3. To Symbol":"USD","7. Time Zone":"US/Eastern"},"FX":{"2024-03-01 10:00":{"4. close":"1"}}}`,
			want: "EUR/USD 2024-03-01T15:00:00 1 0"},
		{name: "wide", content: `[{"Date":"2024-03-01","AA":1,"BB":2}]`, want: "AA 2024-03-01 1 0 | BB 2024-03-01 2 0"},
		{name: "rows as arrays", content: `[[1709251200000,"5","1"]]`, options: columns("time,size,price"), want: "X 2024-03-01 1 5"},
		{name: "bad records", content: `{"date":"2024-03-01","close":1}` + "\n\n" + `{"date":"2024-03-02","close":2` + "\n", want: "X 2024-03-01 1 0", says: "malformed, first at row 3"},
		{name: "a number too long", content: `[{"date":"2024-03-01","close":1},{"date":"2024-03-02","close":1` + strings.Repeat("0", 300) + `e-300}]`,
			want: "X 2024-03-01 1 0", says: "bad_price"},
		{name: "quotes among canonical trades", content: `{"type":"bid","time":"2024-03-01","price":1}` + "\n" + `{"type":"trade","time":"2024-03-01","price":2}`,
			want: "X 2024-03-01 2 0"},
		{name: "a flag for tables", content: first, options: with(table.Options{PriceScale: 0.1}), want: "AB 2024-03-01T14:30:00 117.95 1000"},
	})
	// Here "p" is a mark price, and "T" the time of the next funding.
	read(t, Options{}, write(t, "x.jsonl", `{"e":"markPriceUpdate","s":"B","p":"5","T":1709251200000}`)).wantError(t, "a mapping")
	scaled := preset(t, "polygon")
	scaled.PriceScale = 2
	read(t, scaled, write(t, "x.jsonl", `{"ev":"T","sym":"A","p":1,"s":1,"t":1709251200000}`)).wantError(t, "are for tables")
}

func TestASymbolThatIsFirstNamedLate(t *testing.T) {
	got := read(t, Options{}, write(t, "X.jsonl", strings.Repeat(`{"time":1709303400,"price":1}`+"\n", 300)+first))
	if got.err != nil || !strings.Contains(got.summary, "those that do not are read as X") {
		t.Errorf("no warning, but %v:\n%s", got.err, got.summary)
	}
}

// pandas writes this for a frame from which every column has been dropped.
func TestJSONRowsWithoutColumns(t *testing.T) {
	read(t, Options{}, write(t, "X.json", `{"columns":[],"index":[0,1],"data":[[],[]]}`)).wantError(t, "X.json: ", "no tick")
}
