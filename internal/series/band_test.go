package series

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestABandChangesNoPoint(t *testing.T) {
	hours := hoursIn(t, "01:00-03:00", "UTC")
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		// Prices on a grid make moves of exactly a pivot's size, and some walks cross zero.
		unit, price := []float64{0.1, 0.01, 1e-9, 1e12}[seed%4], []int{1000, 30, -500}[seed%3]
		all := Sampling{Method: Pivots, Amount: 2 * unit, Upto: 30 * unit}.Scales()
		switch seed % 5 {
		case 0, 1:
			all = Sampling{Method: Pivots, Amount: 0.3, Upto: 300, Percent: true}.Scales()
		case 2:
			all = []Sampling{{Method: Bars, Interval: time.Minute}, {Method: Bars, Interval: 7 * time.Minute}}
		}
		for i := 0; i < len(all) && seed%2 == 0; i++ {
			all[i].Hours = hours
		}
		plain, banded, band, held := make([]Sampler, len(all)), make([]Sampler, len(all)), Band{}, 0
		for i := range int64(3000) {
			price += r.IntN(3) - 1
			tick := Point{(5*i - r.Int64N(8)) * 1e9, float64(price) * unit, float64(r.IntN(4))}
			if r.IntN(10) == 0 {
				tick.Price = NoPrice
			}
			want, got := make([]Point, len(all)), make([]Point, len(all))
			for k := range all {
				want[k], _ = plain[k].Push(&all[k], tick)
			}
			if band.Hold(tick) {
				held++
			} else {
				old := band
				band.Open(&all[0], tick.Time)
				for k := range all {
					old.PassOn(&banded[k])
					got[k], _ = banded[k].Push(&all[k], tick)
					band.Narrow(&all[k], &banded[k])
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, tick %d:\n got %v\nwant %v", seed, i, got, want)
			}
		}
		if held < 500 {
			t.Errorf("seed %d: the band held only %d ticks", seed, held)
		}
	}
}

func TestScales(t *testing.T) {
	for word, want := range map[string][]string{
		"0.1%..1%":      {"0.1%", "0.15%", "0.2%", "0.3%", "0.5%", "0.7%", "1%"},
		"0.6 .. 16":     {"0.7", "1", "1.5", "2", "3", "5", "7", "10", "15"},
		"3..3":          {"3"},
		"0.00003..5e-5": {"0.00003", "0.00005"},
	} {
		s, err := Parse("pivots", word)
		var got []string
		for _, scale := range s.Scales() {
			if single, _ := Parse("pivots", scale.Size()); single != scale {
				t.Errorf("%v is not the same as its spelling", scale)
			}
			got = append(got, scale.Size())
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %v, %v", word, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, amount := range []string{"1m", "0.1%..3%", "5e-324..1e-323", "1e308..1.7e308", "1...2", "1000", "1w, 4h", "2..10"} {
		f.Add(amount)
	}
	f.Fuzz(func(t *testing.T, amount string) {
		all, _ := Parse("candles", "1d")
		if s, err := all.WithStrength(amount); err == nil && len(s.Scales()) == 0 {
			t.Errorf("%v has no scale", s)
		}
		for _, name := range Names(true) {
			s, err := Parse(name, amount)
			if err != nil {
				continue
			}
			again, _ := Parse(name, strings.Trim(methods[s.Method].spell(s), "[]"))
			if n := len(s.Scales()); again != s || n == 0 || n > MaxScales && s.Method != Candles {
				t.Errorf("%v has %d scales, and reads back as %v", s, n, again)
			}
		}
	})
}
