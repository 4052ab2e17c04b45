package feed_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

// sameWithHistory checks that what a decoder learned from one record does not
// change how it reads the others.
func sameWithHistory(t *testing.T, format *feed.Format, key, earlier []byte, records ...[]byte) {
	t.Helper()
	describe := func(d *feed.Decoder, record []byte) string {
		ticks, err := d.Decode(t.Context(), key, record, opening)
		return fmt.Sprint(ticks, err)
	}
	seasoned := format.NewDecoder()
	_, _ = seasoned.Decode(t.Context(), []byte("K"), earlier, opening)
	for _, record := range records {
		if got, want := describe(seasoned, record), describe(format.NewDecoder(), record); got != want {
			t.Fatalf("%q after %q:\n got %s\nwant %s", record, earlier, got, want)
		}
	}
}

type sample struct {
	format *feed.Format
	record []byte
}

func samples(tb testing.TB) (all []sample) {
	add := func(o feed.Options, records ...[]byte) {
		format, err := feed.Compile(o)
		if err != nil {
			tb.Fatal(err)
		}
		for _, record := range records {
			if ticks, _ := format.NewDecoder().Decode(tb.Context(), []byte("K"), record, opening); len(ticks) == 1 {
				all = append(all, sample{format, record})
			}
		}
	}
	for _, preset := range feed.Presets() {
		add(feed.Options{Feed: preset}, fixture(tb, preset)...)
	}
	for _, c := range envelopeCases {
		add(feed.Options{}, []byte(c[0]))
	}
	for _, c := range mappingCases {
		add(mapped(tb, c.mapping), []byte(c.record))
	}
	return all
}

func TestLayoutsNeverChangeAResult(t *testing.T) {
	pieces := []string{"", "0", "9", "-", ".", "e", "E5", `"`, `\`, `\u0041`, ",", " ", "}", "null", "\x00", "é", "\xff", "12345678901234567890", "Z", ":", "NaN"}
	random := rand.New(rand.NewPCG(3, 3))
	for _, s := range samples(t) {
		var edits [][]byte
		for at := range len(s.record) + 1 {
			for range 2 {
				end := min(at+random.IntN(3), len(s.record))
				edits = append(edits, slices.Concat(s.record[:at], []byte(pieces[random.IntN(len(pieces))]), s.record[end:]))
			}
		}
		for some := range slices.Chunk(edits, 6) {
			sameWithHistory(t, s.format, []byte("KEY"), s.record, some...)
		}
	}
}

func FuzzLayouts(f *testing.F) {
	all := samples(f)
	for i, s := range all {
		f.Add(uint8(i), []byte("KEY"), s.record, s.record)
	}
	f.Fuzz(func(t *testing.T, i uint8, key, first, second []byte) {
		s := all[int(i)%len(all)]
		sameWithHistory(t, s.format, key, s.record, first, second, first)
	})
}

// FuzzBars checks that a bar comes back from its canonical JSON as it was, and
// leaves nothing behind for the plain tick that follows it.
func FuzzBars(f *testing.F) {
	f.Add(2.0, 4.0, 1.0, 3.0)
	f.Add(0.0, 0.0, -2.0, -1.0)
	f.Add(1.0, 1.0, 0.5, 0.0)
	f.Fuzz(func(t *testing.T, open, high, low, price float64) {
		if math.IsNaN(price) || math.IsInf(price, 0) {
			return
		}
		plain := tick.Tick{Symbol: []byte("A"), Time: opening, Price: price}
		bar, d := plain, newDecoder(t, feed.Options{})
		bar.SetBar(open, high, low)
		for _, want := range []tick.Tick{bar, plain, bar, plain, bar, plain} {
			if got, err := d.Decode(t.Context(), nil, want.AppendJSON(nil), 0); err != nil || !reflect.DeepEqual(got, []tick.Tick{want}) {
				t.Fatalf("got %+v, %v; want %+v", got, err, want)
			}
		}
	})
}

func FuzzMapping(f *testing.F) {
	for _, c := range mappingCases {
		f.Add(c.mapping, []byte(c.record), []byte(c.record))
	}
	f.Fuzz(func(t *testing.T, source string, first, second []byte) {
		var m feed.Mapping
		if yaml.Unmarshal([]byte(source), &m) != nil {
			return
		}
		format, err := feed.Compile(feed.Options{Mapping: &m})
		if err != nil {
			t.Fatal(err)
		}
		sameWithHistory(t, format, nil, first, second)
	})
}

func FuzzAgainstEncodingJSON(f *testing.F) {
	for _, preset := range feed.Presets() {
		for _, record := range fixture(f, preset) {
			f.Add(record)
		}
	}
	for _, s := range []string{`{"a":1,"a":[{},[],-0.1e+2]}`, `"\ud83d\ude80\ud83d\u0041\b\/"`, `[1,]`, `{"a":1,}`, `{,}`, "\"\x7f\xff\"", "\"\t\"", `1.`, `-`, `nul`, ` `} {
		f.Add([]byte(s))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got, valid, standard := feed.ParseTree(data)
		if !standard {
			return
		}
		if valid != json.Valid(data) {
			t.Fatalf("%q: valid is %v, but not to encoding/json", data, valid)
		}
		var want any
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber()
		if valid && (decoder.Decode(&want) != nil || !reflect.DeepEqual(got, want)) {
			t.Fatalf("%q:\n got %#v\nwant %#v", data, got, want)
		}
	})
}
