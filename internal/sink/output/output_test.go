package output

import (
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func sample(symbol string, prices ...float64) *alert.Alert {
	a := &alert.Alert{
		ID: alert.ID{1}, Rule: "dip", Symbol: symbol, Kind: matchers.Swap, At: 1, Time: 1709303400123e6,
		Severity: "info", TriggerPrice: 4.75, Fit: 0.98765, Scale: "0.3%", Labels: map[string]string{"desk": "fx", "book": "a"}, Pattern: []float64{3, 1, 2},
		Position: tick.Position{Source: &tick.Source{File: "day.csv"}, Offset: 7},
	}
	for i, price := range prices {
		a.Points = append(a.Points, series.Point{Time: 1709303398e9 + int64(i)*1e9, Price: price})
	}
	return a
}

func written(t *testing.T, format Format, alerts ...*alert.Alert) string {
	t.Helper()
	var out strings.Builder
	w := NewAlerts(&out, format)
	for _, a := range alerts {
		if err := w.Write(a); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// breakout is on candles, with a first leg that is four times as long as the second.
func breakout() *alert.Alert {
	a := sample("ACME", 8, 1, 8)
	a.Rule, a.Kind, a.Scale, a.Direction = "inverse-head-and-shoulders", matchers.Exact, "15m/10", alert.Down
	a.Swings = []series.Swing{{}, {Gap: 20}, {Gap: 5}}
	a.Levels = []alert.Level{{Name: "level", Price: 1}, {Name: "target", Price: -6.5}, {Name: "upper", Price: 8}}
	return a
}

func TestTableAlignsAndEscapes(t *testing.T) {
	got := written(t, Table, sample("EUR/USD", 8, 1, 4.5), sample("\x1b[2J", math.MaxFloat64, -math.MaxFloat64, 0), breakout())
	want := `TIME (UTC)               SEVERITY  RULE                        SYMBOL      DIRECTION  TRIGGER     MATCH           FIT    SCALE   SHAPE
2024-03-01 14:30:00.123  info      dip                         EUR/USD                4.75        swap at 1       0.988  0.3%    █▁▅
2024-03-01 14:30:00.123  info      dip                         \x1b[2J                4.75        swap at 1       0.988  0.3%    █▁▅
2024-03-01 14:30:00.123  info      inverse-head-and-shoulders  ACME        down       4.75        exact           0.988  15m/10  █▇▇▆▅▅▄▄▃▂▂▁▃▅▆█
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestCSVEndsWithDirectionAndLevels(t *testing.T) {
	header, row, _ := strings.Cut(written(t, CSV, breakout()), "\n")
	if !strings.HasSuffix(header, ",confirms,trigger_price,direction,level,stop,target,levels") ||
		!strings.HasSuffix(row, ",,4.75,down,1,,-6.5,level=1 target=-6.5 upper=8\n") {
		t.Errorf("got\n%s\n%s", header, row)
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(written(t, CSV, sample(`=SUM("a",1)`, -3, -5, -4)))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"2024-03-01T14:30:00.123Z", "dip", `'=SUM("a",1)`, "swap", "1", "info", "-4", "2024-03-01T14:29:58Z",
		"[-3 -5 -4]", "book=a desk=fx", "day.csv", "7", "01000000000000000000000000000000", "", "4.75", "", "", "", "", "",
	}
	if len(rows) != 2 || !slices.Equal(rows[1], want) {
		t.Errorf("got %q, want a header and %q", rows, want)
	}
}

func TestJSONReadsBack(t *testing.T) {
	a, err := alert.Parse([]byte(written(t, JSON, sample("A", 3, 1, 2))))
	if err != nil || a.Symbol != "A" || len(a.Points) != 3 {
		t.Errorf("got %+v, %v", a, err)
	}
}

func TestTicks(t *testing.T) {
	for format, want := range map[Format]string{
		JSON:  `{"symbol":"@A","time":"2024-03-01T14:30:00Z","price":-1.5,"size":2}` + "\n",
		CSV:   "symbol,time,price,size\n'@A,2024-03-01T14:30:00Z,-1.5,2\n",
		Table: "TIME (UTC)               SYMBOL      PRICE         SIZE\n2024-03-01 14:30:00.000  @A          -1.5          2\n",
	} {
		var out strings.Builder
		w := NewTicks(&out, format)
		err := errors.Join(w.Write(&tick.Tick{Symbol: []byte("@A"), Time: 1709303400e9, Price: -1.5, Size: 2}), w.Flush())
		if err != nil || out.String() != want {
			t.Errorf("%s: got %q, %v; want %q", format, out.String(), err, want)
		}
	}
}

func TestBarsGainLastColumns(t *testing.T) {
	ticks := []tick.Tick{{Symbol: []byte("A"), Price: 3}, {Symbol: []byte("A"), Price: 3, Form: tick.Bar, Open: 2, High: 4, Low: 1}}
	for expected, want := range map[int]string{
		1: "symbol,time,price,size\nA,1970-01-01T00:00:00Z,3,0\nA,1970-01-01T00:00:00Z,3,0\n",
		2: "symbol,time,price,size,open,high,low\nA,1970-01-01T00:00:00Z,3,0,,,\nA,1970-01-01T00:00:00Z,3,0,2,4,1\n",
	} {
		var out strings.Builder
		w := NewTicks(&out, CSV)
		w.Expect(ticks[:expected])
		err := errors.Join(w.Write(&ticks[0]), w.Write(&ticks[1]), w.Flush())
		if err != nil || out.String() != want || w.CutBars() != (expected == 1) {
			t.Errorf("got %q, %v, cut %v; want %q", out.String(), err, w.CutBars(), want)
		}
	}
}

func TestWriteErrorIsKept(t *testing.T) {
	r, closed := io.Pipe()
	r.Close()
	w := NewAlerts(closed, JSON)
	if err := errors.Join(w.Write(sample("A", 1, 2)), w.Flush()); !errors.Is(err, io.ErrClosedPipe) {
		t.Fatalf("got %v", err)
	}
	if err := w.Write(sample("A", 1, 2)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("the next write gave %v", err)
	}
}
