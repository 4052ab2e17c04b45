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
