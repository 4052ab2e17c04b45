package window

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"ctwatch/internal/series"
)

// defined computes the tables from their definitions, in quadratic time.
func defined(x []float64, side Side) Tables {
	sign := 1 - 2*float64(side)
	t := Tables{make([]uint16, len(x)), make([]uint16, len(x)), make([]uint16, len(x))}
	for i := range x {
		for j := i - 1; j >= 0 && t.PD[i] == 0; j-- {
			if sign*x[j] <= sign*x[i] {
				t.PD[i] = uint16(i - j)
			}
		}
		for j := i + 1; j < len(x) && t.ReversePD[i] == 0; j++ {
			if sign*x[j] < sign*x[i] {
				t.ReversePD[i] = uint16(j - i)
				t.SN[j]++
			}
		}
	}
	return t
}

func TestEverySuffixHasItsTablesHoweverRarelyTheyAreRead(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		size, gap, drift := 1+r.IntN(24), 1+r.IntN(1+int(seed)), float64(seed%3)-1
		w, text, level := New(Layout{Size: size, Sides: BothSides, Volumes: seed%2 == 0}), []float64(nil), 0.0
		for range 200 {
			level += drift + float64(r.IntN(5)-2)
			text = append(text, level)
			w.Push(series.Point{Price: level})
			if r.IntN(gap) > 0 {
				continue
			}
			side, n := Side(r.IntN(2)), 1+r.IntN(w.Len())
			suffix := text[len(text)-n:]
			if got, want := w.Tables(side).Last(n).Cut(), defined(suffix, side); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, side %d, %v:\n got %v\nwant %v", seed, side, suffix, got, want)
			}
			if !slices.EqualFunc(w.AppendLast(nil, n), suffix, func(p series.Point, price float64) bool { return p.Price == price }) {
				t.Fatalf("seed %d: the last points are %v, want %v", seed, w.AppendLast(nil, n), suffix)
			}
		}
	}
}

func TestUpdatingAllocatesNothing(t *testing.T) {
	w, r := New(Layout{Size: 33, Sides: 1 << Min}), rand.New(rand.NewPCG(1, 1))
	if n := testing.AllocsPerRun(1, func() {
		for range 1000 {
			w.Push(series.Point{Price: r.Float64()})
			w.Tables(Min)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestConformanceTables(t *testing.T) {
	data, err := os.ReadFile("testdata/tables.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var c struct {
			Sequence    []float64
			PD, RPD, SN []uint16
		}
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		if got := Of(c.Sequence).Tables(Min); !reflect.DeepEqual(got, Tables{c.PD, c.RPD, c.SN}) {
			t.Errorf("got %v for %s", got, line)
		}
	}
}
