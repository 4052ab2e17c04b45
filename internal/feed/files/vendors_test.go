package files

import "testing"

// The values are invented; the layouts are those of the vendors' exports.
func TestVendors(t *testing.T) {
	for _, c := range []struct {
		name    string
		options Options
		content string
		want    string
	}{
		{name: "MetaTrader 5 ticks, which leave out the side that stays", content: "" +
			"<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n" +
			"2024.03.01\t00:00:01.120\t150.100\t150.110\t\t\t6\n" +
			"2024.03.01\t00:00:01.340\t\t150.120\t\t\t4\n" +
			"2024.03.01\t00:00:02.005\t150.104\t\t\t\t2\n",
			want: "X 2024-03-01T00:00:01.12 150.105 0 | X 2024-03-01T00:00:01.34 150.11 0 | X 2024-03-01T00:00:02.005 150.112 0"},
		{name: "MetaTrader 5 bars", content: "" +
			"<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n" +
			"2024.03.01\t09:00:00\t1.081\t1.083\t1.080\t1.082\t41\t0\t2\n",
			want: "X 2024-03-01T09:00:00 1.082 41"},
		{name: "MetaTrader 4 history", options: columns("date,time,open,high,low,close,volume"),
			content: "2024.03.01,09:00,1.0810,1.0830,1.0800,1.0820,41\n",
			want:    "X 2024-03-01T09:00:00 1.082 41"},
		{name: "MetaTrader from Python", content: "" +
			",time,bid,ask,last,volume,time_msc,flags\n0,2024-03-01 09:00:00,1.1,1.3,0.0,0,1709283600123,6\n",
			want: "X 2024-03-01T09:00:00 1.2 0"},
		{name: "Dukascopy ticks", options: in("Asia/Tokyo"), content: "" +
			"Gmt time,Ask,Bid,AskVolume,BidVolume\n13.03.2024 22:00:00.123,1.0953,1.0951,1.5,2.25\n",
			want: "X 2024-03-13T22:00:00.123 1.0952 0"},
		{name: "Dukascopy bars in local time", content: "" +
			"Local time,Open,High,Low,Close,Volume\n13.03.2024 01:00:00.000 GMT+0100,1,3,1,2,7.5\n",
			want: "X 2024-03-13 2 7.5"},
		{name: "Nasdaq.com", content: "" +
			"Date,Close/Last,Volume,Open,High,Low\n03/13/2024,$171.13,5200,$172.77,$173.18,$170.76\n03/12/2024,\"$1,173.23\",N/A,$1,$2,$1\n",
			want: "X 2024-03-12 1173.23 0 | X 2024-03-13 171.13 5200"},
		{name: "Investing.com", content: "\ufeff" +
			`"Date","Price","Open","High","Low","Vol.","Change %"` + "\n" +
			`"03/13/2024","2,180.80","2,163.4","2,185.6","2,161.3","65.59K","0.68%"` + "\n" +
			`"03/12/2024","2,166.10","2,189.1","2,190.8","2,156.2","","-1.03%"`,
			want: "X 2024-03-12 2166.1 0 | X 2024-03-13 2180.8 65590"},
		{name: "Investing.com in German, where only the change tells the mark", content: "" +
			`"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"` + "\n" +
			`"13.03.2024","17.961","17.990","18.001","17.939","","-0,02%"`,
			want: "X 2024-03-13 17961 0"},
		{name: "Investing.com with names of months", content: "Date,Price,Open\n\"Mar 13, 2024\",9.5,9\n", want: "X 2024-03-13 9.5 0"},
		{name: "Yahoo", content: "" +
			"Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-01,1,3,1,2,1.9,10\n2024-03-04,null,null,null,null,null,null\n2024-03-05,2,4,2,3,2.9,20\n",
			want: "X 2024-03-01 2 10 | X 2024-03-05 3 20"},
		{name: "yfinance history", content: "" +
			"Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n2024-03-01 00:00:00-05:00,1,3,1,2,10,0.0,0.0\n",
			want: "X 2024-03-01T05:00:00 2 10"},
		{name: "yfinance, tickers side by side", content: "" +
			"Price,Close,Close,Open,Open,Volume,Volume\nTicker,AA,7203.T,AA,7203.T,AA,7203.T\nDate,,,,,,\n" +
			"2024-03-01,1.5,20,1,19,10,30\n2024-03-04,,21,,20,,40\n",
			want: "AA 2024-03-01 1.5 10 | 7203.T 2024-03-01 20 30 | 7203.T 2024-03-04 21 40"},
		{name: "yfinance, grouped by ticker", content: "" +
			"Ticker,AA,AA,BB,BB\nPrice,Open,Close,Open,Close\nDatetime,,,,\n2024-03-01 14:30:00+00:00,1,2,3,4\n",
			want: "AA 2024-03-01T14:30:00 2 0 | BB 2024-03-01T14:30:00 4 0"},
		{name: "yfinance, levels without names", content: "" +
			",Adj Close,Adj Close,Close,Close\n,AA,BB,AA,BB\nDate,,,,\n2024-03-01,1,2,3,4\n",
			want: "AA 2024-03-01 3 0 | BB 2024-03-01 4 0"},
		{name: "yfinance, only closes", options: columns("time,price,price"), content: "Date,AA,BB\n2024-03-01,1,2\n",
			want: "AA 2024-03-01 1 0 | BB 2024-03-01 2 0"},
		{name: "quantmod", content: "" +
			`"Index" "BRK.B.Open" "BRK.B.Close" "BRK.B.Volume" "BRK.B.Adjusted"` + "\n2024-03-01 1 2 30 1.5\n",
			want: "BRK.B 2024-03-01 2 30"},
		{name: "Stooq", content: "" +
			"<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\nAA.US,D,20240301,000000,1,3,1,2,10,0\n",
			want: "AA.US 2024-03-01 2 10"},
		{name: "Stooq in Polish", content: "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-03-01,1,3,1,2,10\n", want: "X 2024-03-01 2 10"},
		{name: "Finam with short years", content: "" +
			"<TICKER>;<PER>;<DATE>;<TIME>;<LAST>;<VOL>\nGAZ;0;28/02/24;0959;150.570;49\nGAZ;0;29/02/24;1000;150.580;1\n",
			want: "GAZ 2024-02-28T09:59:00 150.57 49 | GAZ 2024-02-29T10:00:00 150.58 1"},
		{name: "HistData ticks", options: columns("time,bid,ask"), content: "20240301 170000123,1.1,1.3,0\n",
			want: "X 2024-03-01T17:00:00.123 1.2 0"},
		{name: "NinjaTrader ticks", options: columns("time,price,_,_,size"), content: "20240301 090100 1230000;5100.25;5100;5100.25;3\n",
			want: "X 2024-03-01T09:01:00.123 5100.25 3"},
		{name: "Binance trades, whose unit changed", options: columns("_,price,size,_,time"), content: "" +
			"7,100.5,0.25,25.125,1709283600123,True,True\n8,100.6,0.5,50.3,1709283600123456,False,True\n",
			want: "X 2024-03-01T09:00:00.123 100.5 0.25 | X 2024-03-01T09:00:00.123456 100.6 0.5"},
		{name: "Binance futures trades", content: "id,price,qty,quote_qty,time,is_buyer_maker\n7,100.5,0.25,25.125,1709283600123,true\n",
			want: "X 2024-03-01T09:00:00.123 100.5 0.25"},
		{name: "Binance bars", content: "" +
			"open_time,open,high,low,close,volume,close_time,quote_volume,count\n1709283600000,1,3,1,2,10,1709283659999,20,4\n",
			want: "X 2024-03-01T09:00:00 2 10"},
		{name: "Kraken", options: columns("time,price,size"), content: "1709283600.1234,61000.1,0.002\n",
			want: "X 2024-03-01T09:00:00.1234 61000.1 0.002"},
		{name: "BitMEX", content: "timestamp,symbol,side,size,price,tickDirection\n2024-03-01D09:00:00.549856000,XBT,Sell,42,3978.5,MinusTick\n",
			want: "XBT 2024-03-01T09:00:00.549856 3978.5 42"},
		{name: "Tardis", content: "exchange,symbol,timestamp,local_timestamp,id,side,price,amount\nx,AB,1709283600000001,1709283600900000,1,buy,5,2\n",
			want: "AB 2024-03-01T09:00:00.000001 5 2"},
		{name: "CryptoDataDownload, with a volume in each currency", content: "https://example.com\n" +
			"Unix,Date,Symbol,Open,High,Low,Close,Volume USDT,Volume BTC,tradecount\n1709283600000,2024-03-01 09:00:00,BTCUSDT,1,3,1,200,1990,10,4\n",
			want: "BTCUSDT 2024-03-01T09:00:00 200 10"},
		{name: "Databento, raw", content: "" +
			"ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,depth,price,size,flags,symbol\n" +
			"1709283600000000900,1709283600000000001,1,1,5,A,B,0,5100000000000,9,0,ESH4\n" +
			"1709283600000000901,1709283600000000002,1,1,5,T,B,0,5100250000000,3,0,ESH4\n" +
			"1709283600000000902,1709283600000000003,1,1,5,T,B,0,9223372036854775807,3,0,ESH4\n",
			want: "ESH4 2024-03-01T09:00:00.000000002 5100.25 3"},
		{name: "Databento, pretty bars", content: "" +
			"ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume\n2024-03-01T09:00:00.000000000Z,33,1,5,1.0,3.0,1.0,5100.250000000,10\n",
			want: "5 2024-03-01T09:00:00 5100.25 10"},
		{name: "Polygon trades, grouped by ticker", content: "" +
			"ticker,conditions,correction,exchange,id,participant_timestamp,price,sequence_number,sip_timestamp,size,tape,trf_id,trf_timestamp\n" +
			"A,\"12,37\",0,4,1,1709283601000000000,150.125,1,1709283601000000005,10,1,0,0\n" +
			"B,,0,4,2,1709283600000000000,7,2,1709283600000000005,20,1,0,0\n",
			want: "A 2024-03-01T09:00:01.000000005 150.125 10 | B 2024-03-01T09:00:00.000000005 7 20"},
		{name: "Polygon bars", content: "ticker,volume,open,close,high,low,window_start,transactions\nA,10,1,2,3,1,1709283600000000000,4\n",
			want: "A 2024-03-01T09:00:00 2 10"},
		{name: "TradingView", content: "time,open,high,low,close,Volume,Volume MA\n2024-03-01T10:00:00+01:00,1,3,1,2,10,NaN\n",
			want: "X 2024-03-01T09:00:00 2 10"},
		{name: "Interactive Brokers", content: "date,open,high,low,close,volume\n20240301  09:30:00 US/Eastern,1,3,1,2,10\n",
			want: "X 2024-03-01T14:30:00 2 10"},
		{name: "FRED", content: "observation_date,DCOILWTICO\n2020-04-17,18.31\n2020-04-20,-36.98\n2020-04-21,.\n",
			want: "X 2020-04-17 18.31 0 | X 2020-04-20 -36.98 0"},
		{name: "NSE, with a last price beside the close", content: "" +
			"Date ,Symbol ,Prev Close ,Open ,High ,Low ,Last ,Close ,Volume \n01-Mar-24,AB,1,1,3,1,2.5,2,\"12,34,567\"\n",
			want: "AB 2024-03-01 2 1234567"},
		{name: "Excel with its separator and serial dates", content: "sep=;\r\nDate;Close\r\n45352;1,5\r\n45353,604166667;2\r\n",
			want: "X 2024-03-01 1.5 0 | X 2024-03-02T14:30:00 2 0"},
		{name: "Excel with a serial time of day", content: "Date,Time,Price\n45352,0,1\n45352,0.25,2\n",
			want: "X 2024-03-01 1 0 | X 2024-03-01T06:00:00 2 0"},
	} {
		t.Run(c.name, func(t *testing.T) { read(t, c.options, write(t, "X.csv", c.content)).want(t, c.want) })
	}
}
