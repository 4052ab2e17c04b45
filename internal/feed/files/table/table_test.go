package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestParseColumns(t *testing.T) {
	for list, want := range map[string]string{
		"Date, Open,High,Low,Close,Volume": "date,open,high,low,price,size",
		"symbol,,time,bid,ask,_":           "symbol,_,time,bid,ask",
		"time,prise":                       `did you mean "price"`,
		"time,time,price":                  "more than one column is the time",
		"time,bid":                         "both a bid and an ask",
		"time,price,price,size":            "side by side",
	} {
		if columns, err := ParseColumns(list); columns.String() != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %s, %v; want %s", list, columns, err, want)
		}
	}
}

func TestOnlyColumnsThatCouldBeReadAreUnpacked(t *testing.T) {
	const unknown = ",x1,x2,x3,x4,x5,x6"
	given, _ := ParseColumns("time,_,_,price")
	for _, c := range []struct {
		titles  string
		options Options
		want    string // a + for each column that is unpacked
	}{
		{"time,symbol,price" + unknown, Options{}, "+++------"},
		{"time,symbol,A.Close" + unknown, Options{}, "+++------"},
		{"time,symbol,price,x1", Options{}, "++++"},
		{"time,size,price" + unknown, Options{}, "+++++++++"},
		{"date,symbol,price" + unknown, Options{}, "+++++++++"},
		{"time,symbol,x0" + unknown, Options{}, "+++++++++"},
		{"time,symbol,price" + unknown, Options{Filters: []Filter{{Column: "x1"}}}, "+++++++++"},
		{"x0,symbol,high" + unknown, Options{Columns: given}, "+-++-----"},
		{"x0,symbol,high" + unknown, Options{Columns: given, SymbolFrom: []string{"x6"}}, "+++++++++"},
	} {
		want := each([]byte(c.want), func(mark byte) bool { return mark == '+' })
		if got := c.options.Unpacks(strings.Split(c.titles, ",")); !slices.Equal(got, want) {
			t.Errorf("%s with %+v: got %v, want %s", c.titles, c.options, got, c.want)
		}
	}
}

// FuzzSplit compares a row's cells with those of encoding/csv.
func FuzzSplit(f *testing.F) {
	for _, s := range []string{"a,b,c\nd", `"a,""b""",,"c` + "\n" + `d"` + "\ne", `a,"b`, ` "a" ,b`, "one,,three,four\nand,the,next,row", "a, b ,\"c,d\",e\nand,the,next,row"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		var r row
		for _, d := range []delimiter{spaces, spacesInner, spacesWide, ','} {
			if d.split([]byte(s), &r); r.length > len(s) || r.length == 0 && s != "" {
				t.Fatalf("%q has a row of %d bytes", s, r.length)
			}
		}
		want, err := csv.NewReader(strings.NewReader(s)).Read()
		if err != nil || s[0] == '\n' || strings.Contains(s, "\r") || strings.Count(s, "\n") >= maxRowLines || len(want) > maxColumns {
			return
		}
		got := make([]string, len(r.cells))
		for i, cell := range r.cells {
			if r.trimmed && !bytes.Equal(cell, trim(cell)) {
				t.Fatalf("%q has the padded cell %q", s, cell)
			}
			got[i] = strings.ReplaceAll(string(cell), `""`, `"`)
		}
		if r.broken || !slices.Equal(got, want) {
			t.Fatalf("%q gave %q, but encoding/csv %q", s, got, want)
		}
	})
}

// tables gives some thousand rows in each of the commonest spellings.
func tables() map[string][]byte {
	all := map[string][]byte{}
	for name, form := range map[string]struct{ row, time string }{
		"iso":      {"S%03d,%s,%d.%02d,%d\n", time.RFC3339Nano},
		"quoted":   {`"S%03d","%s","%d.%02d","%d"` + "\r\n", "2006-01-02 15:04:05.000"},
		"european": {"S%03d;%s;1.%d,%02d;%d\n", "02.01.2006 15:04:05"},
	} {
		text := bytes.NewBufferString(strings.ReplaceAll("symbol,time,price,size\n", ",", form.row[strings.IndexAny(form.row, ",;"):][:1]))
		for i := range 5000 {
			when := time.Unix(1710340260, int64(i)*37e6).UTC()
			fmt.Fprintf(text, form.row, i*7%1000, when.Format(form.time), 100+i*13%900, i*31%100, 1+i%500)
		}
		all[name] = text.Bytes()
	}
	return all
}

// decoderOf returns a function that decodes all rows and counts their ticks.
func decoderOf(t testing.TB, text []byte) func() int {
	t.Helper()
	l, err := Detect(text, "x", Options{})
	if err == nil {
		err = errors.Join(l.Settle(true), l.Finish())
	}
	if err != nil {
		t.Fatal(err)
	}
	d := l.NewDecoder()
	return func() (n int) {
		for rest := text[lineEnd(text, 0)+1:]; len(rest) > 0; {
			length, _ := d.Split(rest)
			ticks, err := d.Ticks()
			if err != nil {
				t.Fatal(err)
			}
			n, rest = n+len(ticks), rest[length:]
		}
		return n
	}
}

func TestRowsAreReadWithoutAllocating(t *testing.T) {
	for name, text := range tables() {
		decode := decoderOf(t, text)
		if allocations := testing.AllocsPerRun(2, func() { decode() }); allocations > 0 || decode() != 5000 {
			t.Errorf("%s: %v allocations for %d ticks", name, allocations, decode())
		}
	}
}

func BenchmarkRows(b *testing.B) {
	for name, text := range tables() {
		b.Run(name, func(b *testing.B) {
			decode, rows := decoderOf(b, text), 0
			for b.Loop() {
				rows += decode()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(rows), "ns/row")
		})
	}
	b.Run("iso by the standard library", func(b *testing.B) {
		text, rows := tables()["iso"], 0
		for b.Loop() {
			r := csv.NewReader(bytes.NewReader(text[lineEnd(text, 0)+1:]))
			r.ReuseRecord = true
			for cells, end := r.Read(); end == nil; cells, end = r.Read() {
				_, timeErr := time.Parse(time.RFC3339Nano, cells[1])
				_, priceErr := strconv.ParseFloat(cells[2], 64)
				_, sizeErr := strconv.ParseFloat(cells[3], 64)
				if rows++; timeErr != nil || priceErr != nil || sizeErr != nil {
					b.Fatal(timeErr, priceErr, sizeErr)
				}
			}
		}
		b.ReportMetric(float64(b.Elapsed())/float64(rows), "ns/row")
	})
}

// FuzzDetect checks that any text gives a layout that can decode it, or an error.
func FuzzDetect(f *testing.F) {
	for _, s := range []string{
		"sep=;\nDate;Time;Bid;Ask\n13/3/24;930;1,5;1,6\n", "Price,Close,Close\nTicker,A,B\nDate,,\n2024-03-01,1,2\n",
		"date  A.Close  A.Open  Volume BTC  Volume USD\n45352  1  2  3  4\n", "A,20240301 10:00,1,2,1,2,9\n",
		"year,month,day,hour,ms,symbol,strike,type,close\n2024,3,1,9,5,A,1.0,TRADE,2\n", "1709649000,5,1.5,1.6,1.4,1.5,9\n1709649001,6,1.5,1.7,1.4,1.6,8\n",
		"ts_event,time,rtype,publisher_id,action,price,id\n1,09:30,1,1,T,5000000000,x\n",
	} {
		f.Add(s, "", "")
		f.Add(s, "date,time,price", "2024-03-01")
	}
	f.Fuzz(func(t *testing.T, s, list, date string) {
		columns, _ := ParseColumns(list) // a wrong list gives none
		text := []byte(s)
		l, err := Detect(text, "x", Options{Columns: columns, Date: date})
		if err != nil || l.Settle(true) != nil || l.Finish() != nil {
			return
		}
		for d := l.NewDecoder(); len(text) > 0; {
			length, _ := d.Split(text)
			if ticks, _ := d.Ticks(); length == 0 || len(ticks) > len(l.series) {
				t.Fatalf("a row of %d bytes gave %d ticks under %s", length, len(ticks), l.Columns())
			}
			text = text[length:]
		}
		if !strings.HasPrefix(l.Columns(), "time = ") {
			t.Errorf("the layout is described as %q", l.Columns())
		}
	})
}
