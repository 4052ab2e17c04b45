package files

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"go.uber.org/goleak"

	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// outcome is all that reading some files gave.
type outcome struct {
	ticks   []string // as "SYMBOL TIME PRICE SIZE"
	forms   []string // what each has beside its price
	at      []tick.Position
	summary string
	err     error
}

func spell(t *tick.Tick) string {
	when := strings.TrimSuffix(strings.TrimSuffix(string(text.AppendTime(nil, t.Time)), "Z"), "T00:00:00")
	return fmt.Sprintf("%s %s %s %s", t.Symbol, when, text.AppendNumber(nil, t.Price), text.AppendNumber(nil, t.Size))
}

func spellForm(t *tick.Tick) string {
	switch t.Form {
	case tick.Bar:
		return fmt.Sprintf("%v/%v/%v", t.Open, t.High, t.Low)
	case tick.Extreme:
		return fmt.Sprintf("extreme of %v", t.Open)
	}
	return "-"
}

func read(t testing.TB, o Options, paths ...string) (got outcome) {
	t.Helper()
	r, err := Open(t.Context(), paths, o)
	if err != nil {
		return outcome{err: err}
	}
	defer func() {
		got.summary = strings.Join(r.Summary(), "\n")
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	}()
	for {
		batch, err := r.Next(t.Context())
		if err != nil {
			if !errors.Is(err, io.EOF) {
				got.err = err
			}
			return got
		}
		for i := range batch.Ticks {
			got.ticks = append(got.ticks, spell(&batch.Ticks[i]))
			got.forms = append(got.forms, spellForm(&batch.Ticks[i]))
		}
		got.at = append(got.at, batch.At...)
	}
}

func write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// want checks the ticks, which are joined by " | ", and parts of the summary.
func (o outcome) want(t testing.TB, ticks string, summary ...string) {
	t.Helper()
	if o.err != nil {
		t.Fatalf("failed: %v", o.err)
	}
	if got := strings.Join(o.ticks, " | "); got != ticks {
		t.Errorf("got  %.600s\nwant %.600s\n%s", got, ticks, o.summary)
	}
	for _, part := range summary {
		if !strings.Contains(o.summary, part) {
			t.Errorf("the summary lacks %q:\n%s", part, o.summary)
		}
	}
}

func (o outcome) wantError(t testing.TB, parts ...string) {
	t.Helper()
	if o.err == nil {
		t.Fatalf("no error, but %d ticks: %.200s\n%s", len(o.ticks), strings.Join(o.ticks, " | "), o.summary)
	}
	for _, part := range parts {
		if !strings.Contains(o.err.Error(), part) {
			t.Errorf("the error lacks %q: %v", part, o.err)
		}
	}
}

func columns(list string) Options {
	c, err := table.ParseColumns(list)
	if err != nil {
		panic(err)
	}
	return Options{Options: table.Options{Columns: c}}
}

func with(o table.Options) Options { return Options{Options: o} }

func in(zone string) Options {
	location, err := time.LoadLocation(zone)
	if err != nil {
		panic(err)
	}
	return with(table.Options{Zone: location})
}

// rows joins n rows, which are numbered from 0.
func rows(n int, row func(i int) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(row(i) + "\n")
	}
	return b.String()
}

// reading is a file, and the ticks and the words of the summary that it must give.
type reading struct {
	name, content string
	options       Options
	want, says    string
}

func checkReadings(t *testing.T, readings []reading) {
	for _, c := range readings {
		t.Run(c.name, func(t *testing.T) { read(t, c.options, write(t, "X.csv", c.content)).want(t, c.want, c.says) })
	}
}

// refusal is a file that must stop with a message, and what the flags that it names give.
type refusal struct {
	name, content, message string
	settled                Options
	want                   string
}

func checkRefusals(t *testing.T, refusals []refusal) {
	for _, c := range refusals {
		t.Run(c.name, func(t *testing.T) {
			path := write(t, "X.csv", c.content)
			read(t, Options{}, path).wantError(t, c.message)
			read(t, c.settled, path).want(t, c.want)
		})
	}
}
