package files

import (
	"math"
	"os"
	"slices"
	"testing"
	"unicode/utf8"

	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/tick"
)

// FuzzFile checks that any file gives sound ticks or an error.
func FuzzFile(f *testing.F) {
	for _, content := range []string{
		plain, "[" + first + "," + second + "]", gzipped(f, plain), zipped(f, "a.csv", plain), parquetOf(f, plainTrades),
		"sep=;\nDate;Time;Bid;Ask\n13/3/24;930;1,5;1,6\n", "Price,Close,Close\nTicker,A,B\nDate,,\n2024-03-01,1,2\n",
		"date  A.Close  A.Open  Volume BTC  Volume USD\n45352  1  2  3  4\n",
	} {
		f.Add([]byte(content), uint8(0))
		f.Add([]byte(content), uint8(1))
	}
	for _, content := range jsonTables {
		f.Add([]byte(content), uint8(0))
	}
	f.Add([]byte("year,month,day,hour,ms,symbol,strike,type,open,high,low,close,adj close\n2024,3,1,9,5,A,1.0,TRADE,2,4,1,3,2\n"), uint8(4))
	f.Add([]byte("time,open,high,low,last\n1709303400,2,4,1,3\n1709303460,0,1e308,-1e308,3\n"), uint8(0))
	f.Add([]byte(`{"time":1709303400,"price":3,"open":2,"high":4,"low":1}`), uint8(0))
	path := write(f, "x", "")
	options := []Options{{}, columns("symbol,time,price,size"), columns("date,time,bid,ask"), columns("time,price,price"), with(table.Options{OHLC: true, PriceScale: 1e300})}
	options[3].Date = "2024-03-01"
	f.Fuzz(func(t *testing.T, content []byte, option uint8) {
		readSoundly(t, path, content, options[int(option)%len(options)])
	})
}

func readSoundly(t *testing.T, path string, content []byte, o Options) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := Open(t.Context(), []string{path}, o)
	if err != nil {
		return
	}
	defer r.Close()
	defer r.Summary()
	for batch, err := r.Next(t.Context()); err == nil; batch, err = r.Next(t.Context()) {
		if i := slices.IndexFunc(batch.Ticks, unsound); i >= 0 || len(batch.Ticks) == 0 || len(batch.At) != len(batch.Ticks) {
			t.Fatalf("tick %d of %+v", i, batch)
		}
	}
}

func unsound(t tick.Tick) bool {
	encloses := t.Low <= min(t.Open, t.Price) && t.High >= max(t.Open, t.Price) && !math.IsInf(t.High-t.Low, 0)
	return t.Form == tick.Bar && !encloses || len(t.Symbol) == 0 || len(t.Symbol) > tick.MaxSymbol || !utf8.Valid(t.Symbol) ||
		math.IsNaN(t.Price) || math.IsInf(t.Price, 0) || !(t.Size >= 0) || math.IsInf(t.Size, 0)
}
