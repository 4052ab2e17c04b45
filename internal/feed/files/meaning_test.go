package files

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/feed/files/table"
)

// secondly makes a table with a time before each row, a second after the last.
func secondly(header string, lines ...string) string {
	return "time," + header + "\n" + rows(len(lines), func(i int) string { return fmt.Sprintf("%d,%s", 1709303400+i, lines[i]) })
}

// wantPrices checks the symbol and the price of each tick, as in "A=1 B=2".
func (o outcome) wantPrices(t *testing.T, want string, summary ...string) {
	t.Helper()
	var prices []string
	for _, spelled := range o.ticks {
		field := strings.Fields(spelled)
		prices = append(prices, strings.Join(field[:len(field)-3], " ")+"="+field[len(field)-2])
	}
	o.ticks = []string{strings.Join(prices, " ")}
	o.want(t, want, summary...)
}

func checkPrices(t *testing.T, readings []reading) {
	for _, c := range readings {
		t.Run(c.name, func(t *testing.T) { read(t, c.options, write(t, "X.csv", c.content)).wantPrices(t, c.want, c.says) })
	}
}

func TestOnlyWhatIsSurelyNoTradeIsDropped(t *testing.T) {
	checkPrices(t, []reading{
		{name: "unknown words", content: secondly("type,price", "Trade,1", "Bid,2", "Auction,3", "Bidder,4", ",5", "Cancel,6"), want: "X=1 X=3 X=4 X=5"},
		{name: "no trade is marked", content: secondly("type,price", "Bid,1", "Ask,1", "Order,1"), want: "X=1 X=1 X=1", says: "marks no trade"},
		{name: "letters that are classes", content: secondly("type,price", "T,1", "B,1", "S,1"), want: "X=1 X=1 X=1"},
		{name: "quotes with the day's range", content: secondly("type,price,high,low", "Trade,5,9,1", "Bid,4,9,1", "Trade,6,9,1"), want: "X=5 X=6"},
		{name: "TAQ without an indicator", content: secondly("TR_CORR,price", ",1", "12,2", "01,3"), want: "X=1 X=3"},
		{name: "prints away from the market", content: secondly("facility,price", "0,100", "7,95", "0,100", "7,95"), want: "X=100 X=95 X=100 X=95", says: "the price jumps with"},
		{name: "a remark on a last jump", content: daily("close,remark", "10,", "+10,", "+12,Takeover"), want: "X=10 X=10 X=12"},
	})
}

func TestInstrumentsExistSideBySide(t *testing.T) {
	checkPrices(t, []reading{
		{name: "one venue after the other, over the same times", content: secondly("venue,price", "okx,1", "okx,1") + "1709303400.5,kraken,1\n", want: "X:okx=1 X:okx=1 X:kraken=1"},
		{name: "a pair on unknown venues", content: secondly("pair,venue,price", "A/USD,one,1", "A/USD,two,1", "A/USD,one,1"), want: "A/USD:one=1 A/USD:two=1 A/USD:one=1"},
		{name: "two currencies", content: secondly("venue,price", "LSE,700", "Xetra,8", "LSE,701", "Xetra,8"), want: "X:LSE=700 X:Xetra=8 X:LSE=701 X:Xetra=8"},
		{name: "classes at once", content: secondly("suffix,price", "A,900", "B,1"), want: "X:A=900 X:B=1"},
		{name: "a move with a reverse split", content: daily("exchange,close", "OTC,1", "+Toronto,5"), want: "X=1 X=5"},
	})
	const header = "symbol,series,date,close\n"
	first := write(t, "1.csv", header+"A,EQ,2024-03-01,1\nA,N2,2024-03-01,9\nB,EQ,2024-03-01,2\nC,EQ,2024-03-01,3\nC,BE,2024-03-01,4\n")
	second := write(t, "2.csv", header+"A,BE,2024-03-04,1\nA,N2,2024-03-04,9\nB,BE,2024-03-04,2\nC,BE,2024-03-04,4\n")
	read(t, Options{}, first, second).wantPrices(t, "A:EQ=1 A:N2=9 B:EQ=2 C:EQ=3 C:BE=4 A:EQ=1 A:N2=9 B:EQ=2 C:BE=4")

	day := func(date, series string) string { return write(t, date+".csv", header+"A,"+series+","+date+",1\n") }
	read(t, Options{}, day("2024-03-01", "EQ"), day("2024-05-01", "EQ"), day("2024-04-01", "BE")).wantPrices(t, "A=1 A=1 A=1")
}

// Another stock's two listings put the venue into every symbol.
func TestAStockThatMovesBesideOneWithTwoListings(t *testing.T) {
	const header, both = "date,symbol,exchange,close\n", "2024-03-01,D,TSX,3\n2024-03-01,D,ASX,4\n2024-03-01,A,TSXV,10\n"
	const start = "D:TSX=3 D:ASX=4 A:TSXV=10 "
	checkPrices(t, []reading{
		{name: "a move", content: header + both + "2024-03-04,A,TSX,11\n2024-03-04,D,ASX,4\n", want: start + "A:TSXV=11 D:ASX=4"},
		{name: "a second listing", content: header + both + "2024-03-04,A,ASX,11\n2024-03-04,A,TSXV,10\n", want: start + "A:ASX=11 A:TSXV=10"},
		{name: "a namesake", content: header + both + "2024-03-04,A,ASX,90\n", want: start + "A:ASX=90"},
		{name: "coins", content: header + "2024-03-01,D,okx,3\n2024-03-01,D,kraken,3\n2024-03-01,A,okx,1\n2024-03-04,A,kraken,1\n", want: "D:okx=3 D:kraken=3 A:okx=1 A:kraken=1"},
	})
	read(t, Options{}, write(t, "1.csv", header+both), write(t, "2.csv", header+"2024-03-04,A,TSX,11\n")).wantPrices(t, start+"A:TSXV=11")
}

// ranged makes a canonical record a day of each "price high low".
func ranged(days ...string) string {
	return rows(len(days), func(i int) string {
		v := strings.Fields(days[i])
		return fmt.Sprintf(`{"time":"2024-03-%02d","price":%s,"high":%s,"low":%s}`, i+1, v[0], v[1], v[2])
	})
}

func TestDaysWithoutTrading(t *testing.T) {
	ohlc := with(table.Options{OHLC: true})
	checkPrices(t, []reading{
		{name: "closes", content: daily("close,volume", "5,10", "+0,0", "+0,3"), want: "X=5 X=0", says: "no trading"},
		{name: "bars without a volume", content: daily("open,high,low,close", "5,6,4,5", "+0.00,0.00,0.00,0.00"), options: ohlc, want: "X=5 X=4 X=6 X=5"},
		{name: "a rate", content: daily("close,volume", "0.25,0", "+0,0"), want: "X=0.25 X=0"},
		{name: "a spread", content: daily("open,high,low,close", "1,1,-1,-1", "+0,0,0,0", "+0,1,0,0"), want: "X=-1 X=0 X=0"},
		{name: "an empty range", content: daily("open,high,low,close,volume", "5,6,4,5,10", "+,,,0,0"), want: "X=5", says: "no trading"},
		{name: "ticks that leave their range at 0", content: secondly("last,high,low", "1,0,0", "0,0,0"), want: "X=1 X=0"},
		{name: "JSON bars", content: ranged("5 6 4", "0 0 0", "6 7 5"), want: "X=5 X=6", says: "no trading"},
		{name: "a spread in JSON", content: ranged("-1 1 -2", "0 0 0", "1 2 -1"), want: "X=-1 X=0 X=1"},
		{name: "JSON ticks that leave their range at 0", content: ranged("1 0 0", "0 0 0", "2 0 0"), want: "X=1 X=0 X=2"},
		{name: "a close of 0", content: daily("open,high,low,close", "1,1,0,0"), want: "X=0"},
		{name: "halted", content: daily("open,high,low,close,volume", "5,5,0,5,0", "+0,2,0,1,7"), options: ohlc, want: "X=5 X=0 X=0 X=2 X=1"},
	})
}

func TestPolygonsFlatFiles(t *testing.T) {
	const header = "ticker,conditions,price,sip_timestamp\n"
	content := header + "A,,1,1709303400\nA,37,2,1709303401\nB,\"[14, 37]\",3,1709303402\nC,2.0,4,1709303403\nA,16,5,1709303404\n"
	checkPrices(t, []reading{
		{name: "followed", content: content, want: "A=1 A=0 B=3 C=0", says: `leave "C" without a price`},
		{name: "ignored", content: content, options: with(table.Options{IgnoreConditions: true}), want: "A=1 A=2 B=3 C=4 A=5"},
		{name: "the sides of crypto", content: "ticker,conditions,price,participant_timestamp\nX:A,2,1,1709303400\n", want: "X:A=1"},
		{name: "in JSON", content: `{"results":[{"conditions":[12],"price":1,"sip_timestamp":1709303400},{"conditions":[12,2],"price":9,"sip_timestamp":1709303401}]}`, want: "X=1 X=0"},
	})
	read(t, Options{}, write(t, "X.csv", header+"C,2,4,1709303403\n")).wantError(t, `leave "C" without a price`, "--conditions ignore")
}

func TestTickersNamedOnce(t *testing.T) {
	const tickers, labels = ",A US Equity,,B US Equity,\n", ",Last Price,Volume,Last Price,Volume\n"
	const titles, values, want = "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n", "2024-03-01,1,10,2,20\n", "A US Equity=1 B US Equity=2"
	checkPrices(t, []reading{
		{name: "with labels", content: tickers + labels + titles + values, want: want},
		{name: "without", content: tickers + titles + values, want: want},
		{name: "a known title for the date", content: tickers + labels + strings.Replace(titles, "Dates", "Date", 1) + values, want: want},
		{name: "one field each", content: ",A US Equity,B US Equity\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n2024-03-01,1,2\n", want: want},
		{name: "quotes", content: tickers + "Dates,PX_BID,PX_ASK,PX_BID,PX_ASK\n2024-03-01,0.5,1.5,1,3\n", want: want},
		{name: "a holiday", content: tickers + labels + titles + values + "2024-03-04,#N/A N/A,#N/A N/A,3,30\n", options: Options{Strict: true}, want: want + " B US Equity=3"},
		{name: "bars", content: ",A US Equity,,,B US Equity,,\nDates,PX_HIGH,PX_LOW,PX_LAST,PX_HIGH,PX_LOW,PX_LAST\n2024-03-01,2,1,1,3,1,2\n", want: want, says: "bars with"},
	})
}

// The advice must never date one ticker's prices by another's days.
func TestEachTickerWithDatesOfItsOwn(t *testing.T) {
	const header = "A US Equity,,,B LN Equity,\nDate,PX_LAST,,Date,PX_LAST\n"
	const advice = "--columns time,price or --columns _,_,_,time,price"
	checkRefusals(t, []refusal{
		{"other days", header + "2024-03-01,1,,2024-03-04,2\n", advice, columns("_,_,_,time,price"), "X 2024-03-04 2 0"},
		{"the same days so far", header + "2024-03-01,1,,2024-03-01,2\n", advice, columns("time,price"), "X 2024-03-01 1 0"},
	})
}

func TestNamesSideBySideAreProposed(t *testing.T) {
	content := "date,gold,silver\n2024-03-01,2080.5,23.1\n2024-03-04,2114.5,23.9\n2024-03-05,2128.5,23.7\n"
	read(t, Options{}, write(t, "X.csv", content)).wantError(t, "suggest --columns time,price,price")
	read(t, columns("time,price,price"), write(t, "X.csv", content)).wantPrices(t, "gold=2080.5 silver=23.1 gold=2114.5 silver=23.9 gold=2128.5 silver=23.7")
}

func TestOneDaysCloses(t *testing.T) {
	const closes = "symbol,close\nA,1\nB,2\n"
	dated, byPosition := with(table.Options{Date: "2024-03-05"}), columns("symbol,_,price")
	byPosition.Date = dated.Date
	checkRefusals(t, []refusal{
		{"titles", closes, "--date", dated, "A 2024-03-05 1 0 | B 2024-03-05 2 0"},
		{"unknown titles", "scrip,lot,close\nA,5,1\nB,5,2\n", "--date", byPosition, "A 2024-03-05 1 0 | B 2024-03-05 2 0"},
	})
	for _, content := range []string{"close,volume\n1,5\n2,5\n", "when,symbol,close\n1709303400,A,1\n1709303401,B,2\n", closes + "A,3\nB,4\n"} {
		read(t, dated, write(t, "X.csv", content)).wantError(t, "is known as a time")
	}
}

func TestRowsThatGainAColumn(t *testing.T) {
	const header, usual = "symbol,price,size", "A,41.5,100"
	for row, want := range map[string]string{
		"A,42.5,100,buy": " A=42.5", "A,42,100,buy": " A=42", "A,42.5,100,90017": " A=42.5", "A,42.5,,0.1,x": " A=42.5",
		"A,1,042.5,100": "", "A,42.5,1,200": "", "A,42,5,100": "", "A,90017,42.5,100": "", "A,buy,42.5,100": "", "A,1,042.5,100,buy": "",
	} {
		t.Run(row, func(t *testing.T) {
			read(t, Options{}, write(t, "X.csv", secondly(header, usual, usual, row))).wantPrices(t, "A=41.5 A=41.5"+want)
		})
	}
	checkPrices(t, []reading{
		{name: "a third", content: "time,price\n2024-03-01,1.5\n2024-03-04,2.5\n2024-03-05,3.5,100\n", want: "X=1.5 X=2.5 X=3.5"},
		{name: "early", content: secondly(header, usual, "A,42.5,1,buy", "A,43.5,1,sell"), want: "A=41.5 A=42.5 A=43.5"},
		{name: "with a new header", content: secondly(header, usual, usual) + "time," + header + ",side\n1709303409,A,42.5,1,buy\n", want: "A=41.5 A=41.5 A=42.5"},
	})
}

func TestADividendIsNoSplit(t *testing.T) {
	checkPrices(t, []reading{
		{name: "listed", content: daily("close,adj close,dividends", "50,25,0", "+25,25,25"), want: "X=50 X=25", says: "reveals a large dividend:"},
		{name: "either", content: daily("close,adj close", "50,42", "+42,42"), want: "X=50 X=42", says: "reveals a split or a large dividend:"},
	})
}
