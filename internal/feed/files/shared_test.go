package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/testenv"
	"ctwatch/internal/tick"
)

func TestRealFiles(t *testing.T) {
	folder := testenv.Shared(t, "ticks")
	expected, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(expected)), "\n")[1:] {
		field := strings.Split(line, "\t")
		t.Run(field[0], func(t *testing.T) {
			var o Options
			for flag := range slices.Chunk(strings.Fields(field[1]), 2) {
				switch flag[0] {
				case "--symbol":
					o.Symbol = flag[1]
				case "--columns":
					o.Columns = columns(flag[1]).Columns
				case "--feed":
					o.Format = preset(t, flag[1]).Format
				default:
					t.Fatalf("unknown flag %s", flag[0])
				}
			}
			o.Strict = true
			got := read(t, o, filepath.Join(folder, field[0]))
			if got.err != nil || fmt.Sprint(len(got.ticks)) != field[2] {
				t.Fatalf("%d ticks, %v; want %s", len(got.ticks), got.err, field[2])
			}
			wantTick(t, got.ticks[0], field[3:6])
			wantTick(t, got.ticks[len(got.ticks)-1], field[6:9])
		})
	}
}

func wantTick(t *testing.T, got string, field []string) {
	t.Helper()
	when, timeErr := time.Parse(time.RFC3339Nano, field[1])
	price, priceErr := strconv.ParseFloat(field[2], 64)
	if timeErr != nil || priceErr != nil {
		t.Fatal(timeErr, priceErr)
	}
	if want := spell(&tick.Tick{Symbol: []byte(field[0]), Time: when.UnixNano(), Price: price}); !strings.HasPrefix(got, strings.TrimSuffix(want, "0")) {
		t.Errorf("got %s, want %s", got, want)
	}
}
