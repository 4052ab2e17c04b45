package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// prices lists the prices of the ticks, which the tests use as their names.
func (o outcome) prices() string {
	var prices []string
	for _, t := range o.ticks {
		prices = append(prices, strings.Fields(t)[2])
	}
	return strings.Join(prices, " ")
}

// timed makes a table of ticks such as A5: symbol A at second 5, priced by its row.
func timed(ticks string) string {
	all := strings.Fields(ticks)
	return "symbol,time,price\n" + rows(len(all), func(i int) string { return fmt.Sprintf("%s,170930340%s,%d", all[i][:1], all[i][1:], i+1) })
}

func TestRowOrder(t *testing.T) {
	for _, c := range []struct {
		name, ticks string
		order       RowOrder
		want        string
	}{
		{"oldest first", "A1 A2 A2 A3", "", "1 2 3 4"},
		{"newest first, with equal times", "A3 A2 A2 A1", "", "4 3 2 1"},
		{"all equal", "A1 A1 A1", "", "1 2 3"},
		{"a late row stays where it is", "A1 A3 A2 A4", "", "1 2 3 4"},
		{"newest first, with a late row", "A9 A7 A8 A6 A5", "", "5 4 3 2 1"},
		{"grouped by symbol", "A1 A2 B1 B2", "", "1 2 3 4"},
		{"grouped by symbol, newest first", "A2 A1 B2 B1", "", "4 3 2 1"},
		{"clocks that differ", "A4 B3 C2 D1 A5 B4 C3 D2", "", "1 2 3 4 5 6 7 8"},
		{"told oldest first", "A3 A2 A1", OldestFirst, "1 2 3"},
		{"told newest first", "A1 A1 A1", NewestFirst, "3 2 1"},
	} {
		if got := read(t, Options{Order: c.order}, write(t, "x.csv", timed(c.ticks))); got.err != nil || got.prices() != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.name, got.prices(), got.err, c.want)
		}
	}
}

func TestLongFileIsReversedThroughATemporaryFile(t *testing.T) {
	const n = 60_000
	content := "time,price\n" + rows(n, func(i int) string { return fmt.Sprintf("%d,%d", 1709303400-i/3, n-1-i) })
	path, temporary := write(t, "x.csv.gz", gzipped(t, content)), t.TempDir()
	want := strings.TrimSpace(strings.ReplaceAll(rows(n, func(i int) string { return fmt.Sprint(i) }), "\n", " "))
	for _, variable := range []string{"TMPDIR", "TMP"} {
		t.Setenv(variable, temporary)
	}
	for _, got := range []outcome{read(t, Options{}, path), read(t, Options{Stdin: strings.NewReader(content)}, "-")} {
		if got.err != nil || got.prices() != want || got.at[0].Offset != n+1 {
			t.Fatalf("got %.60s, %v", got.prices(), got.err)
		}
	}
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestFallingStartDoesNotReverseARisingFile(t *testing.T) {
	const falling, n = 15_000, 45_000
	got := read(t, Options{}, write(t, "x.csv", "time,price\n"+rows(n, func(i int) string {
		return fmt.Sprintf("%d,%d", 1709303400+max(falling-i, i-falling), i)
	})))
	if got.err != nil || len(got.at) != n || got.at[0].Offset != 2 || got.at[n-1].Offset != n+1 || !strings.Contains(got.summary, "time steps back") {
		t.Errorf("got %.60s, %v\n%s", got.prices(), got.err, got.summary)
	}
}

func TestMergeIsAStableSort(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		type row struct{ time, price int }
		var all []row
		var paths []string
		for file := range rapid.IntRange(1, 5).Draw(rt, "files") {
			times := rapid.SliceOfN(rapid.IntRange(0, 9), 1, 12).Draw(rt, "times")
			slices.Sort(times)
			paths = append(paths, write(t, "x.csv", "time,price\n"+rows(len(times), func(i int) string {
				all = append(all, row{times[i], 100*file + i})
				return fmt.Sprintf("%d,%d", 1709303400+times[i], 100*file+i)
			})))
		}
		slices.SortStableFunc(all, func(a, b row) int { return cmp.Compare(a.time, b.time) })
		want := strings.Fields(rows(len(all), func(i int) string { return fmt.Sprint(all[i].price) }))
		if got := read(t, Options{}, paths...); got.err != nil || got.prices() != strings.Join(want, " ") {
			rt.Fatalf("got %s, %v; want %s", got.prices(), got.err, want)
		}
	})
}

func TestMergeOfLongAndEmptyFiles(t *testing.T) {
	const n = 20_000
	got := read(t, Options{},
		write(t, "EVEN.csv", "time,price\n"+rows(n, func(i int) string { return fmt.Sprintf("%d,0", 1709303400+2*i) })),
		write(t, "holiday.csv", "time,price\n"),
		write(t, "ODD.jsonl", rows(n, func(i int) string { return fmt.Sprintf(`{"time":%d,"price":1}`, 1709303401+2*(n-1-i)) })))
	if got.err != nil || len(got.ticks) != 2*n || !strings.Contains(got.summary, "holiday.csv: left out: no rows") {
		t.Fatalf("%d ticks, %v\n%s", len(got.ticks), got.err, got.summary)
	}
	for i, spelled := range got.ticks {
		if !strings.HasPrefix(spelled, []string{"EVEN ", "ODD "}[i%2]) {
			t.Fatalf("tick %d is %s", i, spelled)
		}
	}
}

// live is a reader of a pipe that the test writes to.
type live struct {
	*Reader
	t *testing.T
	w *io.PipeWriter
}

func openLive(t *testing.T) live {
	t.Helper()
	stdin, w := io.Pipe()
	go func() { _, _ = io.WriteString(w, "\n\n\n\n") }() // Open looks at the first bytes
	r, err := Open(t.Context(), []string{"-"}, Options{Stdin: stdin})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(r.Close(), w.Close()); err != nil {
			t.Error(err)
		}
	})
	return live{r, t, w}
}

// after sends some text and returns what comes of it, with the pipe still open.
func (l live) after(text string) string {
	l.t.Helper()
	go func() { _, _ = io.WriteString(l.w, text) }()
	ctx, cancel := context.WithTimeout(l.t.Context(), time.Minute)
	defer cancel()
	defer context.AfterFunc(ctx, func() { l.w.CloseWithError(ctx.Err()) })()
	batch, err := l.Next(ctx)
	if err != nil {
		l.t.Fatal(err)
	}
	return spell(&batch.Ticks[0])
}

func TestSlowPipeGivesEachTickAtOnce(t *testing.T) {
	for name, lines := range map[string][2]string{
		"JSON":             {first + "\n", second + "\n"},
		"JSON with titles": {`{"Ticker":"AB","Date":"2024-03-01 14:30","Close":1179.5,"Volume":1000}` + "\n", `{"Ticker":"AB","Date":"2024-03-13 14:31","Close":-3.25,"Volume":20}` + "\n"},
		"table":            {"title\rsymbol;time;price;size\rAB;2024-03-01 14:30;1179,5;1000\r", "AB;2024-03-13 14:31;-3,25;20\r"},
	} {
		t.Run(name, func(t *testing.T) {
			l := openLive(t)
			if got := l.after(lines[0]) + " | " + l.after(lines[1]); got != plainTicks {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestSlowPipeThatTurnsOutToRunNewestFirst(t *testing.T) {
	l := openLive(t)
	l.after("time,price\n1709303409,1\n")
	for second := range 3 {
		l.after(fmt.Sprintf("170930340%d,1\n", 8-second))
	}
	l.w.Close()
	_, err := l.Next(t.Context())
	outcome{err: err}.wantError(t, "--row-order newest-first")
}

func TestASilentPipeCanBeGivenUp(t *testing.T) {
	stdin, w := io.Pipe()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := Open(ctx, []string{"-"}, Options{Stdin: stdin})
	if err == nil {
		defer r.Close()
		_, err = r.Next(ctx)
	}
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
