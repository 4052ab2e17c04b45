package replay

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// risingBars gives 40 symbols a rise of two bars, which a later tick of another may close.
func risingBars(source *tick.Source, closed bool) *script {
	b := &tick.Batch{}
	add := func(symbol string, minute int64) {
		b.Ticks = append(b.Ticks, tick.Tick{Symbol: []byte(symbol), Time: minute * 60e9, Price: float64(minute)})
		b.At = append(b.At, tick.Position{Source: source, Offset: int64(len(b.At))})
	}
	for i := range 80 {
		add(fmt.Sprint("S", i*7%40), int64(1+i/40))
	}
	if closed {
		add("OTHER", 9)
	}
	return &script{[]*tick.Batch{b}, io.EOF}
}

func TestManyBarsCloseAlikeOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for sample, byTick := range map[string]bool{"{bars: 1m, grace: 1s}": true, "{bars: 1m}": false} {
		all, err := rules.Parse("r.yaml", []byte("rules: [{name: rise, pattern: [1, 2], sample: "+sample+"}]"))
		if err != nil {
			t.Fatal(err)
		}
		for _, source := range []*tick.Source{{File: "f"}, {Topic: "t"}} {
			var first []alert.ID
			for _, cores := range []int{1, 2, 5} {
				runtime.GOMAXPROCS(cores)
				o, ids := options(t, all), []alert.ID(nil)
				o.CloseLastBars, o.Emit = !byTick, func(_ context.Context, alerts []alert.Alert) error {
					for _, a := range alerts {
						ids = append(ids, a.ID)
					}
					return nil
				}
				if _, err := Run(t.Context(), risingBars(source, byTick), o); err != nil {
					t.Fatal(err)
				}
				if first == nil {
					first = ids
				}
				if len(ids) != 40 || !slices.Equal(ids, first) {
					t.Errorf("%s of %s on %d cores: %d alerts, the same as on one: %v", sample, source, cores, len(ids), slices.Equal(ids, first))
				}
			}
		}
		result, _ := Run(t.Context(), risingBars(&tick.Source{File: "f"}, false), options(t, all))
		if warnings := strings.Join(result.Warnings(), "\n"); result.Alerts() != 0 || !strings.Contains(warnings, "--close-last-bar they would raise 40 alerts, of rise") {
			t.Errorf("%d alerts; %s", result.Alerts(), warnings)
		}
	}
}

// dailyTops gives 40 symbols the same six bars, whose last closes below a double top.
func dailyTops(nextDay bool) *script {
	b, source := &tick.Batch{}, &tick.Source{File: "f"}
	prices := []float64{5, 9, 6, 9, 7, 3, 2}
	if !nextDay {
		prices = prices[:6]
	}
	for day, price := range prices {
		for i := range 40 {
			b.Ticks = append(b.Ticks, tick.Tick{
				Symbol: fmt.Append(nil, "S", i), Time: int64(24*day+9) * 3600e9, Form: tick.Bar, Open: price + 0.5, High: price + 1, Low: price - 1, Price: price,
			})
			b.At = append(b.At, tick.Position{Source: source, Offset: int64(len(b.At))})
		}
	}
	return &script{[]*tick.Batch{b}, io.EOF}
}

func TestCandlesBreakOutAlikeOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, c := range []struct {
		grace   string
		nextDay bool
		trigger float64 // of the last symbol: the next open, or the close where the clock ended the candle
	}{{"", true, 2.5}, {"", false, 3}, {", grace: 1m", true, 3}, {", grace: 1m", false, 3}} {
		all, err := rules.Parse("r.yaml", []byte(
			`rules: [{name: top, pattern: [2, 1, 2], sample: {candles: 1d`+c.grace+`}, levels: {neck: "p[1]"}, breakout: {below: neck, within: 5d}}]`))
		if err != nil {
			t.Fatal(err)
		}
		var first []alert.Alert
		for _, cores := range []int{1, 2, 5} {
			runtime.GOMAXPROCS(cores)
			o, got := options(t, all), []alert.Alert(nil)
			o.CloseLastBars, o.Emit = !c.nextDay, func(_ context.Context, alerts []alert.Alert) error {
				got = append(got, alerts...)
				return nil
			}
			if _, err := Run(t.Context(), dailyTops(c.nextDay), o); err != nil || len(got) != 40 {
				t.Fatalf("%+v on %d cores: %d alerts, %v", c, cores, len(got), err)
			}
			if first == nil {
				first = got
			}
			if !reflect.DeepEqual(got, first) || got[39].TriggerPrice != c.trigger {
				t.Errorf("%+v on %d cores: the last alert is %+v; on one, %+v", c, cores, got[39], first[39])
			}
		}
	}
}
