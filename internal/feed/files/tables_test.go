package files

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/scalar"
)

const (
	plain      = "symbol,time,price,size\nAB,2024-03-01 14:30:00,1179.5,1000\nAB,2024-03-13 14:31:00,-3.25,20\n"
	plainTicks = "AB 2024-03-01T14:30:00 1179.5 1000 | AB 2024-03-13T14:31:00 -3.25 20"
)

func encode(t *testing.T, e encoding.Encoding, s string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestOneTableSavedInManyWays(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for name, content := range map[string]string{
		"semicolons":             swap(",", ";"),
		"tabs":                   swap(",", "\t"),
		"bars":                   swap(",", " | "),
		"spaces":                 swap(",", " "),
		"spaces, two columns":    swap(",", " ", "time", "date time"),
		"aligned":                swap(",", "   ", "time", "Gmt time", "price", "Last price"),
		"quotes":                 `"` + strings.TrimSuffix(swap(",", `", "`, "\n", "\"\n\""), `"`),
		"CRLF":                   swap("\n", "\r\n"),
		"CR":                     swap("\n", "\r"),
		"CR CR LF":               swap("\n", "\r\r\n"),
		"no last line end":       strings.TrimSuffix(plain, "\n"),
		"byte-order mark":        "\ufeff" + plain,
		"UTF-16":                 encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")),
		"UTF-16 without a mark":  encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
		"title and details":      "Trades, March\n\nSymbol,AB\nFrom,2024-03-01,To,2024-03-31\n,,,\n" + plain,
		"groups and units":       "What,,Trade,\n" + swap("size\n", "size\n,(UTC),(USD),(shares)\n"),
		"blank rows":             swap("\n", "\n\n  \n,,,\n"),
		"trailing delimiter":     swap("\n", ",\n"),
		"comments":               "# exported\n#" + swap("1000\n", "1000\n# a note\n"),
		"header repeated":        swap("1000\n", "1000\n\ufeffsymbol,time,price,size\n"),
		"decorated names":        swap("symbol", "<TICKER>", "time", "Time_UTC", "price", " PRICE (USD) ", "size", "Qty."),
		"a note over two lines":  swap("size\n", "size,note\n", "1000\n", "1000,\"a, \"\"b\"\"\r\nc\"\n", "20\n", "20,5\" disk\n"),
		"decimal comma":          swap(",", ";", "1179.5", "1.179,5", "1000", "1.000", "3.25", "3,25"),
		"spaced thousands":       swap(",", ";", "1179.5", "1\u00a0179,5 €", "1000", "1 000", "-3.25", "−3,25 €"),
		"legacy currency":        encode(t, charmap.Windows1252, swap(",", ";", "1179.5", "1\u00a0179,5\u00a0€", "-3.25", "-£3,25")),
		"accountant":             swap("1179.5", `"$1,179.50"`, "-3.25", "($3.25)", "1000", "1K"),
		"day first":              swap("2024-03-01", "01/03/2024", "2024-03-13", "13/03/2024"),
		"month first":            swap("2024-03-01 14:30:00", "3/1/24 2:30 PM", "2024-03-13 14:31:00", "3/13/24 2:31 PM"),
		"offsets":                swap("14:30:00", "09:30:00-0500", "14:31:00", "10:31:00 EDT"),
		"zeros lost":             swap("time", "date,time", "2024-03-01 14:30:00", "20240301,143000", "2024-03-13 14:31:00", "20240313,143100"),
		"dates as floats":        swap("time", "date,time", "2024-03-01 14:30:00", "20240301.0,1430.0", "2024-03-13 14:31:00", "20240313.0,1431.0"),
		"a mark for each column": swap(",", ";", "price", "<LAST>", "symbol", "<TICKER>", "1179.5", "1179,5", "3.25", "3,25", "1000", "1.000E3"),
		"unknown time title":     swap("time", "when"),
		"the same time twice":    swap("time", "time,timestamp", ":30:00", ":30:00,1709303400", ":31:00", ":31:00,1710340260"),
		"Russian code page":      encode(t, charmap.Windows1251, swap("symbol,time,price,size", "Тикер,Время,Цена,Объем")),
	} {
		t.Run(name, func(t *testing.T) {
			read(t, Options{Strict: true}, write(t, "x.txt", content)).want(t, plainTicks, "2 ticks, 0 rows skipped")
		})
	}
}

// Each of these has two readings. The flag that the error names must give one.
func TestDoubtStopsAndNamesItsFlag(t *testing.T) {
	checkRefusals(t, []refusal{
		{"day and month", "date,close\n01/02/2024,1\n01/03/2024,2\n", "--date-order dmy or --date-order mdy",
			with(table.Options{DateOrder: spelling.MDY}), "X 2024-01-02 1 0 | X 2024-01-03 2 0"},
		{"both orders", "date,close\n13/02/2024,1\n02/14/2024,2\n", `"13/02/2024" has the day first, but "02/14/2024"`,
			with(table.Options{DateOrder: spelling.DMY}), "X 2024-02-13 1 0"},
		{"year at either end", "date,close\n24/03/01,1\n24/03/04,2\n", "--date-order dmy or --date-order ymd",
			with(table.Options{DateOrder: spelling.YMD}), "X 2024-03-01 1 0 | X 2024-03-04 2 0"},
		{"comma", "date,close\n2024-03-01,\"1,234\"\n", "--decimal point or --decimal comma",
			with(table.Options{Decimal: spelling.Point}), "X 2024-03-01 1234 0"},
		{"point", "date;close\n2024-03-01;1.234\n", "--decimal", with(table.Options{Decimal: spelling.Comma}), "X 2024-03-01 1234 0"},
		{"both marks", "date;close\n2024-03-01;1.5\n2024-03-02;2,5\n", "both decimal points",
			with(table.Options{Decimal: spelling.Comma}), "X 2024-03-02 2.5 0"},
		{"two prices", "time,price,last\n2024-03-01,1,2\n", "--columns time,price or --columns time,_,price",
			columns("time,_,price"), "X 2024-03-01 2 0"},
		{"two times", "time,timestamp,price\n2024-03-01 10:00,2024-03-01 11:00,1\n", `"time" and "timestamp" could each be the time`,
			columns("_,time,price"), "X 2024-03-01T11:00:00 1 0"},
		{"two sizes", "time,price,size,qty\n2024-03-01,1,2,3\n", "could each be the size", columns("time,price,_,size"), "X 2024-03-01 1 3"},
		{"no known price", "date,bought,sold\n2024-03-01,1,2\n", "--columns", columns("time,_,price"), "X 2024-03-01 2 0"},
		{"only a volume", "date,volume\n2024-03-01,1\n", "known as a price", columns("time,price"), "X 2024-03-01 1 0"},
		{"no header", "2024-03-01,2,4,1,3,10\n2024-03-02,3,5,2,4,10\n", "--columns time,open,high,low,price,size",
			columns("time,_,_,_,price,size"), "X 2024-03-01 3 10 | X 2024-03-02 4 10"},
		{"no header, quotes", "A/B,20240301 10:00:00,1.1,1.102\n", "--columns symbol,time,bid,ask",
			columns("symbol,time,bid,ask"), "A/B 2024-03-01T10:00:00 1.101 0"},
		{"rows wider than the header", "date,close\n1,2024-03-01,5\n", "the header has 2 columns but the rows have 3",
			columns("_,time,price"), "X 2024-03-01 5 0"},
		{"symbols under another title", "time,id,price\n2024-03-01,A,10\n2024-03-01,B,50\n2024-03-02,A,10.1\n", "--columns time,symbol,price",
			columns("time,symbol,price"), "A 2024-03-01 10 0 | B 2024-03-01 50 0 | A 2024-03-02 10.1 0"},
		{"no date", "time,price\n09:30:00,1\n", "--date", with(table.Options{Date: "2024-03-01"}), "X 2024-03-01T09:30:00 1 0"},
		{"no date, no colons", "time,price\n093000,1\n", "--date", with(table.Options{Date: "2024-03-01"}), "X 2024-03-01T09:30:00 1 0"},
		{"serial date", "time,price\n45352.5,1\n", "--time-unit days", with(table.Options{SerialDates: true}), "X 2024-03-01T12:00:00 1 0"},
		{"seconds of the day", "time,price\n34200.5,1\n", "--time-unit s",
			with(table.Options{Date: "2024-03-01", Unit: scalar.Seconds}), "X 2024-03-01T09:30:00.5 1 0"},
		{"zone in the title", "Time (EET),Close\n2024.03.01 10:00,1\n", "--timezone", in("Europe/Athens"), "X 2024-03-01T08:00:00 1 0"},
		{"zone of several meanings", "time,price\n2024-03-01 10:00 CST,1\n", "--timezone", in("America/Chicago"), "X 2024-03-01T16:00:00 1 0"},
		{"code page", encode(t, japanese.ShiftJIS, "symbol,time,price\nトヨタ,2024-03-01,1\n"), "--encoding",
			Options{Encoding: japanese.ShiftJIS}, "トヨタ 2024-03-01 1 0"},
	})
}

func TestALateRowSettlesTheWholeFile(t *testing.T) {
	const n = 10_000 // far beyond the sample
	content := "time;price\n" + rows(n, func(i int) string { return fmt.Sprintf("01/02/2024 00:00:00.%06d;1.234", i) }) + "13/02/2024;1.234,5\n"
	for name, got := range map[string]outcome{
		"file": read(t, Options{}, write(t, "stdin.csv", content)),
		"gzip": read(t, Options{}, write(t, "stdin.csv.gz", gzipped(t, content))),
		"pipe": read(t, Options{Stdin: strings.NewReader(content)}, "-"),
	} {
		if got.err != nil || len(got.ticks) != n+1 || got.ticks[0] != "stdin 2024-02-01 1234 0" {
			t.Errorf("%s: %d ticks, from %q; error %v", name, len(got.ticks), got.ticks[:min(1, len(got.ticks))], got.err)
		}
	}
}

func TestALateRowCanPutTheFileInDoubt(t *testing.T) {
	start := "time;price\n" + strings.Repeat("13/02/2024 10:00:00;5\n", 10_000)
	for late, message := range map[string]string{
		"02/14/2024;5":     "line 10002: the dates before do not tell",
		"14/02/2024;1,234": "--decimal",
		"price;size;time":  "another header starts here",
	} {
		read(t, Options{}, write(t, "x.csv", start+late+"\n")).wantError(t, message)
	}
}

func TestDatesSettledByTheirRun(t *testing.T) {
	read(t, Options{}, write(t, "X.csv", "date,close\n11/01/2024,1\n12/01/2024,2\n01/02/2024,3\n")).
		want(t, "X 2024-01-11 1 0 | X 2024-01-12 2 0 | X 2024-02-01 3 0", "(dmy, UTC)")
	read(t, Options{}, write(t, "X.csv", "date,close\n01/01/2023,1\n01/01/2024,2\n")).want(t, "X 2023-01-01 1 0 | X 2024-01-01 2 0")
}

func TestClockWidthComesFromTheWholeColumn(t *testing.T) {
	read(t, Options{}, write(t, "X.csv", "date,time,price\n20240301,5,1\n20240301,930,2\n20240301,93000,3\n")).
		want(t, "X 2024-03-01T00:00:05 1 0 | X 2024-03-01T00:09:30 2 0 | X 2024-03-01T09:30:00 3 0")
}

func TestTheHourThatOccursTwice(t *testing.T) {
	content := "time,price\n2024-11-03 00:45,1\n2024-11-03 01:45,2\n2024-11-03 01:44,3\n2024-11-03 01:05,4\n2024-11-03 01:50,5\n2024-11-03 02:05,6\n"
	options := in("America/New_York")
	options.Order = OldestFirst
	read(t, options, write(t, "X.csv", content)).want(t, "X 2024-11-03T04:45:00 1 0 | X 2024-11-03T05:45:00 2 0 | "+
		"X 2024-11-03T05:44:00 3 0 | X 2024-11-03T06:05:00 4 0 | X 2024-11-03T06:50:00 5 0 | X 2024-11-03T07:05:00 6 0")
}

func TestSymbols(t *testing.T) {
	content := "symbol,time,price\nNestle\u0301,2024-03-01,1\nNestl\xe9,2024-03-02,2\n\"a\"\"b\",2024-03-03,3\n=\"0700\",2024-03-04,4\n,2024-03-05,5\n"
	named := "Nestlé 2024-03-01 1 0 | Nestlé 2024-03-02 2 0 | a\"b 2024-03-03 3 0 | 0700 2024-03-04 4 0"
	read(t, Options{}, write(t, "x.csv", content)).want(t, named, "no_symbol", "read as windows-1252")
	read(t, with(table.Options{Symbol: "Z"}), write(t, "x.csv", content)).want(t, named+" | Z 2024-03-05 5 0")
	read(t, Options{}, write(t, "BRK.B.CSV.GZ", gzipped(t, "2024-03-01,1\n"))).want(t, "BRK.B 2024-03-01 1 0")
}

func TestBadRowsAreCountedByCause(t *testing.T) {
	path := write(t, "X.csv", `time,price,size
2024-03-01,null,1
2024-03-02,1,1
2024-03-03,NaN,1
2024-03-04,1,234.5,1
2024-02-30,1,1
2024-03-05,"2,1
2024-03-06,"3",-2
2024-03-07,4
2024-03-08,5,1
Total,15,7
`)
	got := read(t, Options{}, path)
	got.want(t, "X 2024-03-02 1 1 | X 2024-03-08 5 1", "2 ticks, 8 rows skipped", `time = "time" (UTC), every row is X, price = "price", size = "size"`,
		"1 row for no_price, first at line 2", "1 row for bad_price, first at line 4", "3 rows for malformed, first at line 5",
		`2 rows for bad_time, first at line 6: "2024-02-30" is not a time`, "1 row for bad_size, first at line 8")
	if got.at[0].Offset != 3 || got.at[1].Offset != 10 {
		t.Errorf("the ticks are at %+v", got.at)
	}
	read(t, Options{Strict: true}, path).wantError(t, "X.csv: line 2: no price")
}

func TestNoTickIsAFailure(t *testing.T) {
	for content, message := range map[string]string{
		"":                                   "no rows",
		"\n\n":                               "no rows",
		"time,price\n":                       "no rows",
		"time,price\n2024-03-01,n/a\n":       "every row was skipped",
		"time,price\nsoon,5\n":               `"soon" is not a time`,
		"Dear all,\nplease find attached.\n": "neither JSON nor a table",
		"a,b,c\nsymbol,1,2\n":                "neither JSON nor a table",
		"<!DOCTYPE html><html>":              "perhaps the download failed",
		"\xfd7zXZ\x00...":                    "xz -dc",
		"\x90\x91\x01\xff\x03":               "neither JSON nor a table",
	} {
		read(t, Options{}, write(t, "x.csv", content)).wantError(t, "x.csv: ", message)
	}
	read(t, columns("time,_,_,price"), write(t, "x.csv", "2024-03-01,1\n")).wantError(t, "names 4 columns, but the rows have 2")
	read(t, Options{}, write(t, "x.csv", strings.Repeat(strings.Repeat(" ", 999)+"\n", 5000))).wantError(t, "no row within the first 4 MiB")
	read(t, Options{}, t.TempDir()).wantError(t, "holds no files")
}

func TestQuotedLineEndsAcrossChunks(t *testing.T) {
	const n = 20_000
	got := read(t, Options{Strict: true}, write(t, "X.csv", "note,time,price\n"+
		rows(n, func(i int) string { return fmt.Sprintf("\"one\n1,2\nthree\",%d,%d", 1709303400+i, i) })))
	if got.err != nil || len(got.ticks) != n || got.at[n-1].Offset != 3*n-1 {
		t.Errorf("%d ticks; error %v", len(got.ticks), got.err)
	}
}
