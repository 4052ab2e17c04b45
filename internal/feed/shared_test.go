package feed_test

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/testenv"
	"ctwatch/internal/tick"
)

func TestRealCaptures(t *testing.T) {
	folder := testenv.Shared(t, "ticks")
	table, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	reader := csv.NewReader(bytes.NewReader(table))
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		preset, ok := strings.CutPrefix(row[1], "--feed ")
		if !ok {
			continue
		}
		t.Run(row[0], func(t *testing.T) {
			ticks := readLines(t, preset, filepath.Join(folder, row[0]))
			if strconv.Itoa(len(ticks)) != row[2] {
				t.Fatalf("%d ticks, want %s", len(ticks), row[2])
			}
			wantTick(t, ticks[0], row[3:6])
			wantTick(t, ticks[len(ticks)-1], row[6:9])
		})
	}
}

func wantTick(t *testing.T, got tick.Tick, want []string) {
	t.Helper()
	when, _ := time.Parse(time.RFC3339, want[1])
	price, _ := strconv.ParseFloat(want[2], 64)
	if string(got.Symbol) != want[0] || got.Time != when.UnixNano() || got.Price != price {
		t.Errorf("got %s, want %v", got.AppendJSON(nil), want)
	}
}

// readLines decodes a JSON-lines file that has no bad record.
func readLines(t *testing.T, preset, path string) (all []tick.Tick) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	d := newDecoder(t, feed.Options{Feed: preset})
	for line := range bytes.Lines(data) {
		ticks, err := d.Decode(t.Context(), nil, line, 0)
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		for _, one := range ticks {
			one.Symbol = bytes.Clone(one.Symbol)
			all = append(all, one)
		}
	}
	return all
}

func newDecoder(tb testing.TB, o feed.Options) *feed.Decoder {
	tb.Helper()
	format, err := feed.Compile(o)
	if err != nil {
		tb.Fatal(err)
	}
	return format.NewDecoder()
}
