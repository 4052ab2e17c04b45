package indicator

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/series"
	"ctwatch/internal/testenv"
)

func lines(t *testing.T, path string) []string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(data)), "\n")
}

// The fixture has what TA-Lib's SMA, EMA, RSI and ATR, and its SMA of the first
// volume column, give at some of the file's bars, which count from the oldest.
func TestIndicatorsAgreeWithTALibOnRealBars(t *testing.T) {
	rows := lines(t, testenv.Shared(t, "ticks/cryptodatadownload-btcusd-1h.csv"))[1:]
	titles, rows := strings.Split(strings.ToLower(rows[0]), ","), rows[1:]
	slices.Reverse(rows)
	by, bars := series.Sampling{Method: series.Bars, Interval: time.Hour}, Bars{}
	for _, period := range []int{2, 14, 200} {
		for kind := range Names {
			bars.States = append(bars.States, State{Formula: Formula{Kind(kind), period}})
		}
	}
	type place struct {
		name        string
		period, bar int
	}
	got := map[place]float64{}
	for i, row := range rows {
		cells := strings.Split(row, ",")
		cell := func(title string) float64 {
			column := slices.IndexFunc(titles, func(have string) bool { return strings.HasPrefix(have, title) })
			value, _ := strconv.ParseFloat(cells[column], 64)
			return value
		}
		for k, title := range []string{"high", "low", "close"} {
			bars.Push(&by, &series.Candle{Time: int64(i)*int64(time.Hour) + int64(k), Close: cell(title), Volume: cell("volume") / 3})
		}
		if i%2 == 0 { // the others are closed by the next tick
			bars.Close(&by)
		} else {
			bars.Push(&by, &series.Candle{Time: int64(i+1) * int64(time.Hour), Close: nextClose(rows, titles, i)})
		}
		for _, s := range bars.States {
			got[place{Names[s.Kind], s.Period, i}] = s.Value()
		}
	}
	for _, line := range lines(t, "testdata/talib.tsv")[1:] {
		var key place
		var want float64
		if _, err := fmt.Sscan(line, &key.name, &key.period, &key.bar, &want); err != nil {
			t.Fatal(err)
		}
		if value, ok := got[key]; !ok || math.IsNaN(value) != math.IsNaN(want) || math.Abs(value-want) > 1e-9*math.Abs(want) {
			t.Errorf("%s: got %v", line, value)
		}
	}
}

// nextClose is a price inside the next bar, and any after the last.
func nextClose(rows, titles []string, i int) float64 {
	price, _ := strconv.ParseFloat(strings.Split(rows[min(i+1, len(rows)-1)], ",")[slices.Index(titles, "close")], 64)
	return price
}
