package files

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/feed/files/table"
)

func symbolFrom(names ...string) Options { return with(table.Options{SymbolFrom: names}) }

func filtered(t *testing.T, filters ...string) (o Options) {
	for _, given := range filters {
		f, err := table.ParseFilter(given)
		if err != nil {
			t.Fatal(err)
		}
		o.Filters = append(o.Filters, f)
	}
	return o
}

// daily makes a table with a date before each row, which "+" moves on by a day.
func daily(header string, rows ...string) string {
	text, day := "date,"+header+"\n", 1
	for _, row := range rows {
		row, next := strings.CutPrefix(row, "+")
		if next {
			day++
		}
		text += fmt.Sprintf("2024-03-%02d,%s\n", day, row)
	}
	return text
}

func TestInstrumentsAreKeptApart(t *testing.T) {
	const one, two = " 2024-03-01 ", " 2024-03-02 "
	checkReadings(t, []reading{
		{name: "venues", content: daily("exchange,symbol,price", "okx,B,1", "kraken,B,2"), want: "B:okx" + one + "1 0 | B:kraken" + one + "2 0", says: `"symbol":"exchange"`},
		{name: "one venue each", content: daily("exchange,symbol,price", "okx,A,1", "kraken,B,2"), want: "A" + one + "1 0 | B" + one + "2 0"},
		{name: "the consolidated tape", content: daily("exchange,symbol,price", "NYSE,A,10", "+P,A,10.01"), want: "A" + one + "10 0 | A" + two + "10.01 0"},
		{name: "bars of two US venues", content: daily("exchange,symbol,price", "NYSE,A,10", "ARCA,A,10.01"), want: "A:NYSE" + one + "10 0 | A:ARCA" + one + "10.01 0"},
		{name: "share classes", content: daily("sym_root,sym_suffix,price", "BRK,A,9", "BRK,B,1", "IBM,,2"), want: "BRK:A" + one + "9 0 | BRK:B" + one + "1 0 | IBM" + one + "2 0"},
		{name: "a class that is a label", content: daily("symbol,class,price", "A,0,1", "+A,1,1"), want: "A" + one + "1 0 | A" + two + "1 0"},
		{name: "strikes, however spelled", content: daily("right,strike,price", "C,100.0,1", "C,102.50,2", "+C,100,3"), options: with(table.Options{Symbol: "S"}),
			want: "S:100:C" + one + "1 0 | S:102.5:C" + one + "2 0 | S:100:C" + two + "3 0"},
		{name: "strikes under --columns", content: daily("root,strike,mark", "S,1,5", "S,2,6"), options: columns("time,symbol,_,price"), want: "S:1" + one + "5 0 | S:2" + one + "6 0"},
		{name: "expiries side by side", content: daily("expiry,price", "H4,1", "M4,2"), want: "X:H4" + one + "1 0 | X:M4" + one + "2 0"},
		{name: "a rolled future", content: daily("expiry,price", "H4,1", "+M4,2"), want: "X" + one + "1 0 | X" + two + "2 0"},
		{name: "named by title and number", content: daily("Base Asset,quote,price", "BTC,USD,1"), options: symbolFrom("base_asset", "3"), want: "BTC:USD" + one + "1 0"},
		{name: "words for no symbol", content: daily("symbol,price", "NA,1", "null,2", "#N/A,3", "A,4"), want: "NA" + one + "1 0 | A" + one + "4 0", says: "2 rows for no_symbol"},
		{name: "wide", content: daily("C,V,BRK.B,^N225", "1,2,3,", "+,,,4"), want: "C" + one + "1 0 | V" + one + "2 0 | BRK.B" + one + "3 0 | ^N225" + two + "4 0"},
		{name: "wide, with a ticker that is a title", content: daily("A,BID,D,E,F,G", ",1,,,,2"), want: "BID" + one + "1 0 | G" + one + "2 0"},
		{name: "wide, with remarks and the date last", content: "AA,BB,Remarks,Date\n1,2,ok,2024-03-01\n", want: "AA" + one + "1 0 | BB" + one + "2 0"},
		{name: "not wide", content: daily("CLOSE,RSI,ATR,SMA,EMA,ADX,CCI", "1,2,3,4,5,6,7"), want: "X" + one + "1 0"},
		{name: "venues in canonical JSON", content: `{"symbol":"B","venue":"okx","time":"2024-03-01","price":1}` + "\n" + `{"symbol":"B","venue":"ftx","time":"2024-03-01","price":2}`,
			want: "B:okx" + one + "1 0 | B:ftx" + one + "2 0"},
	})
	checkRefusals(t, []refusal{
		{"an unknown title", daily("ticker,board,close", "A,MAIN,1", "A,ODD,2", "+A,MAIN,1", "A,ODD,2"), "--symbol-from ticker,board",
			filtered(t, "board=main"), "A" + one + "1 0 | A" + two + "1 0"},
		{"a second id", daily("permno,ticker,prc", "17,BRK,9", "83,BRK,-1"), "--symbol-from ticker,permno", symbolFrom("ticker", "permno"), "BRK:17" + one + "9 0 | BRK:83" + one + "1 0"},
	})
	read(t, symbolFrom("tickr"), write(t, "X.csv", daily("ticker,price", "A,1"))).wantError(t, `did you mean "ticker"`)
}

func TestAnInstrumentThatShowsLateStops(t *testing.T) {
	const header, n = "exchange,symbol,time,price\n", 20_000
	long := write(t, "X.csv", header+rows(n, func(i int) string { return fmt.Sprintf("okx,B,%d,1", 1709303400+i) })+"kraken,B,1709323399,1\n")
	read(t, Options{}, long).wantError(t, "line 20002", "--symbol-from symbol,exchange")
	if got := read(t, symbolFrom("symbol"), long); got.err != nil || len(got.ticks) != n+1 {
		t.Errorf("%d ticks; error %v", len(got.ticks), got.err)
	}
	okx, kraken := write(t, "a.csv", header+"okx,B,2024-03-01,1\n"), write(t, "b.csv", header+"kraken,B,2024-03-01,2\n")
	read(t, Options{}, okx, kraken).wantError(t, "b.csv: line 2", "several instruments")
	read(t, Options{}, write(t, "c.csv", header+"okx,B,2024-03-02,3\nftx,B,2024-03-02,4\n"), okx).
		want(t, "B:okx 2024-03-01 1 0 | B:okx 2024-03-02 3 0 | B:ftx 2024-03-02 4 0")
}

func TestRowsAndValuesThatAreNoTrades(t *testing.T) {
	const one, two = "X 2024-03-01 ", " | X 2024-03-02 "
	ohlc := with(table.Options{OHLC: true})
	checkReadings(t, []reading{
		{name: "quotes and corrections", content: daily("EventType,Price", "QUOTE BID,1", "TRADE NB,2", "TRADE CANCELLED,3"), want: one + "2 0", says: "2 other records ignored"},
		{name: "letters", content: daily("type,price", "Q,1", "T,2"), want: one + "2 0"},
		{name: "cancelled in TAQ", content: daily("TR_CORR,price", "08,1", "00,2"), want: one + "2 0"},
		{name: "the quotes, when asked for", content: daily("type,price", "BID,1", "TRADE,2"), options: filtered(t, "type=bid"), want: one + "1 0"},
		{name: "sides", content: daily("type,price", "bid,1", "+ask,2"), want: one + "1 0" + two + "2 0", says: "taken for the side"},
		{name: "two filters", content: daily("a,b,price", "4.0,x,1", "5,y,2", "6,x,3"), options: filtered(t, "a=4,5", "b=x"), want: one + "1 0"},
		{name: "one-sided quotes", content: daily("bid,ask", "0,2", "1,0", "+-1,0"), want: "X 2024-03-02 -0.5 0", says: "2 rows for no_price"},
		{name: "a scale", content: daily("bid,ask", "410500,411500"), options: with(table.Options{PriceScale: 0.0001}), want: one + "41.1 0"},
		{name: "signed sizes", content: daily("price,amount", "1,-0.5", "+2,-3"), want: one + "1 0.5" + two + "2 3", says: "without its sign"},
		{name: "bars, newest first", content: "date,open,high,low,close,volume\n2024-03-02,10,15,9,12,7\n2024-03-01,10,11,5,6,3\n", options: ohlc,
			want: one + "10 0 | " + one + "11 0 | " + one + "5 0 | " + one + "6 3" + two + "10 0" + two + "9 0" + two + "15 0" + two + "12 7"},
		{name: "bars without a range", content: daily("open,high,low,close", "0,0,0,5", "+,,,6", "+2,1,3,2"), options: ohlc, want: one + "5 0" + two + "6 0", says: "below the low"},
		{name: "a reverse split, newest first", content: "date,close,adj close\n2024-03-02,10,10\n2024-03-01,1,10\n", want: one + "1 0" + two + "10 0",
			says: "X moves by +900% at 2024-03-02T00:00:00Z where its adjusted close moves by +0% (1 such gap in all); the close is kept, and --columns time,_,price"},
	})
	read(t, ohlc, write(t, "X.csv", plain)).wantError(t, "--ohlc needs")
	read(t, filtered(t, "symbol=Z"), write(t, "X.csv", plain)).wantError(t, "no row is kept")
	read(t, Options{}, write(t, "X.csv", daily("Type,OrderID,Price,Direction", "1,5,411000,1"))).wantError(t, "--filter Type=4,5 --price-scale 0.0001")
	if got := read(t, Options{}, write(t, "X.csv", daily("close,adj close", "3,0.0097", "+3,0.01", "+3.01,0.02"))); len(got.ticks) != 3 || strings.Contains(got.summary, "split") {
		t.Errorf("a dividend or a rounding passed for a split: %s", got.summary)
	}
}

func TestTheTicksOfABarDifferInTheirIndex(t *testing.T) {
	got := read(t, with(table.Options{OHLC: true}), write(t, "X.csv", daily("open,high,low,close", "2,4,1,3")))
	if len(got.at) != 4 {
		t.Fatalf("%d ticks; error %v", len(got.at), got.err)
	}
	for i, at := range got.at {
		if at.Offset != 2 || at.Index != i {
			t.Errorf("tick %d is at %+v", i, at)
		}
	}
}
