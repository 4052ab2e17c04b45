package files

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/testenv"
)

// wantForms checks what each tick has beside its price: "open/high/low" for a
// bar, "extreme of CLOSE", or "-".
func (o outcome) wantForms(t *testing.T, forms string, summary ...string) {
	t.Helper()
	o.ticks = o.forms
	o.want(t, forms, summary...)
}

func TestBarsAreReadWhole(t *testing.T) {
	const header, onlyClose = "open,high,low,close", "only the close is read for 1 tick"
	for _, c := range []reading{
		{"plain", daily(header, "10,12,9,11", "+11,13,10,12"), Options{}, "10/12/9 | 11/13/10", `bars with "open", "high" and "low"`},
		{"newest first", "date,open,high,low,close\n2024-03-03,3,4,2,3\n2024-03-02,,,,2\n2024-03-01,1,2,1,1\n", Options{}, "1/2/1 | - | 3/4/2", onlyClose},
		{"no open", daily("high,low,close", "12,9,11"), Options{}, "11/12/9", `bars with "high" and "low"`},
		{"bad open", daily(header, "x,12,9,11", "+0,12,9,10", "+0.1,12,9,9"), Options{}, "- | 10/12/9 | 9/12/9", onlyClose},
		{"no open at all", daily(header, ",12,9,11"), Options{}, "11/12/9", ""},
		{"bad high", daily(header, "10,12,9,11", "+10,x,9,11"), Options{Strict: true}, "10/12/9 | -", onlyClose},
		{"ambiguous high", daily(header, `990,"1,001",980,995`), Options{}, "-", onlyClose},
		{"short row", daily("close,open,high,low", "11,10,12,9", "+11"), Options{Strict: true}, "10/12/9 | -", onlyClose},
		{"halted", daily(header, "10,12,9,11", "+0,0,0,11"), Options{}, "10/12/9 | -", onlyClose},
		{"crossed", daily(header, "10,9,12,11"), Options{}, "-", onlyClose},
		{"widened", daily(header, "8.9,12,9,12.1"), Options{}, "8.9/12.1/8.9", ""},
		{"of other prices", daily(header, "100,102,99,25"), Options{}, "-", onlyClose},
		{"below zero", daily(header, "0,0,-40,-37"), Options{}, "0/0/-40", ""},
		{"scaled", daily(header, "100,120,90,110"), with(table.Options{PriceScale: 0.1}), "10/12/9", ""},
		{"by position", "2024-03-01,9,12,10,11\n", columns("time,low,high,open,price"), "10/12/9", ""},
		{"titles beside --columns", daily(header, "10,12,9,11"), columns("time,_,_,_,price"), "10/12/9", ""},
		{"adjusted close", daily(header+",adj close", "10,12,9,11,10.5"), columns("time,_,_,_,_,price"), "-", "not read as bars"},
		{"mid", daily("high,low,bid,ask", "12,9,10,11"), Options{}, "-", "not read as bars"},
		{"two highs", daily("high (USD),high (EUR),low,close", "12,11.5,9,11"), Options{}, "-", "not read as bars"},
		{"side by side", "Price,Close,Close,High,High,Low,Low\nTicker,A,B,A,B,A,B\nDate,,,,,,\n2024-03-01,11,21,12,22,9,19\n", Options{}, "11/12/9 | 21/22/19", ""},
		{"Parquet", parquetOf(t, []struct{ Time, Open, High, Low, Close int64 }{{1709251200, 10, 12, 9, 11}}), Options{}, "10/12/9", ""},
		{"JSON table", `[{"t":1709251200,"o":10,"h":12,"l":9,"c":11}]`, Options{}, "10/12/9", ""},
		{"canonical", strings.Repeat(`{"time":1709251200,"price":11,"open":10,"high":12,"low":9}`+"\n"+`{"time":1709251200,"price":11}`+"\n", 2), Options{}, "10/12/9 | - | 10/12/9 | -", "2 bars read whole"},
		{"taken apart", daily(header, "10,12,9,11"), with(table.Options{OHLC: true}), "- | extreme of 11 | extreme of 11 | -", "sample: {candles: 1d}"},
	} {
		t.Run(c.name, func(t *testing.T) { read(t, c.options, write(t, "X.csv", c.content)).wantForms(t, c.want, c.says) })
	}
}

// The same walk is written with each row's own range, and with that of the last
// 24 hours or of the day so far.
func TestARunningRangeIsNoBar(t *testing.T) {
	const count, steps = 150, 5
	for _, format := range []string{"%d,%s,%d,%d,%d,%d", `{"time":%d,"symbol":%q,"price":%d,"open":%d,"high":%d,"low":%d}`} {
		for name, reach := range map[string]int{"bars": steps, "rolling": 40 * steps, "day": count * steps} {
			random, walk := rand.New(rand.NewPCG(1, 2)), []int{1000}
			content := rows(count, func(i int) string {
				for range steps {
					walk = append(walk, walk[len(walk)-1]+random.IntN(5)-2)
				}
				seen := walk[max(0, len(walk)-1-reach):]
				high, low := seen[0], seen[0]
				for _, price := range seen {
					high, low = max(high, price), min(low, price)
				}
				return fmt.Sprintf(format, 1709303400+60*i, "A", walk[len(walk)-1], seen[0], high, low)
			})
			if format[0] != '{' {
				content = "time,symbol,last,open,high,low\n" + content
			}
			got, want := read(t, Options{}, write(t, "X", content)), 0
			if name == "bars" {
				want = count
			}
			if len(got.ticks) != count || got.bars() != want || strings.Contains(got.summary, "day so far") == (name == "bars") {
				t.Errorf("%s: %d bars of %d ticks, want %d: %v\n%s", name, got.bars(), len(got.ticks), want, got.err, got.summary)
			}
			if format[0] != '{' && read(t, columns("time,symbol,price,open,high,low"), write(t, "X", content)).bars() != count {
				t.Errorf("%s: --columns does not make bars of the rows", name)
			}
		}
	}
	const symbols = 250
	many := rows(2*symbols, func(i int) string {
		return fmt.Sprintf(`{"time":%d,"symbol":"S%d","price":%d,"high":13,"low":9}`, 1709303400+i/symbols, i%symbols, 10+i/symbols)
	})
	if got := read(t, Options{}, write(t, "X", many)); len(got.ticks) != 2*symbols || got.bars() != 0 {
		t.Errorf("the quotes of many symbols give %d bars of %d ticks: %v", got.bars(), len(got.ticks), got.err)
	}
	read(t, Options{}, write(t, "X", `{"time":1709303407,"symbol":"A","price":11,"bid":10,"ask":12,"high":13,"low":9}`)).wantForms(t, "-", "day so far")
	snapshot := "time,symbol,last,bid,ask,high,low\n2024-03-01 14:30:07,A,11,10,12,13,9\n"
	read(t, Options{}, write(t, "X.csv", snapshot)).wantForms(t, "-", "day so far")
}

func (o outcome) bars() int { return strings.Count(strings.Join(o.forms, ""), "/") / 2 }

func TestRealBars(t *testing.T) {
	for file, first := range map[string]string{
		"labelled/prices.csv.gz":                 "38.72/39.71/38.56",
		"ticks/btcusdt-hourly-2018-2022.csv":     "15847.866112393416/16100.120395004778/15827.197912571532",
		"ticks/cryptodatadownload-btcusd-1h.csv": "",
		"ticks/yfinance-aapl-3-row-header.csv":   "",
	} {
		got := read(t, Options{}, filepath.Join(testenv.Shared(t, filepath.Dir(file)), filepath.Base(file)))
		if got.err != nil || got.bars() != len(got.ticks) || first != "" && got.forms[0] != first {
			t.Errorf("%s: %d bars of %d ticks, %v:\n%s", file, got.bars(), len(got.ticks), got.err, got.summary)
		}
	}
}
