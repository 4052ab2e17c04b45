package rules

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ctwatch/internal/testenv"
)

// expect waits for a minute of fake time, and checks the names of the rules
// handed over, or the error. With want empty, nothing may be handed over.
func expect(t *testing.T, w *Watcher, want string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	all, err := w.Wait(ctx)
	if want == "" && errors.Is(err, context.DeadlineExceeded) || want != "" && (names(all) == want || err != nil && strings.Contains(err.Error(), want)) {
		return
	}
	t.Fatalf("got %q, %v; want %q", names(all), err, want)
}

func watching(t *testing.T, path string) *Watcher {
	t.Helper()
	w := NewWatcher(path)
	_, err := w.Load()
	must(t, err)
	return w
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWatchFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "r.yaml")
		write(t, path, rule("one"))
		w := watching(t, path)
		write(t, path, rule("one"))
		expect(t, w, "")

		info, err := os.Stat(path)
		must(t, err)
		write(t, path, rule("two"))
		must(t, os.Chtimes(path, info.ModTime(), info.ModTime())) // same size, same time
		expect(t, w, "two")

		write(t, path+".tmp", rule("renamed"))
		must(t, os.Rename(path+".tmp", path))
		expect(t, w, "renamed")

		write(t, path, "rules: [{name: bad}]")
		expect(t, w, `needs a "pattern"`)
		expect(t, w, "")

		must(t, os.Remove(path))
		expect(t, w, "r.yaml: ")
		write(t, path, rule("renamed"))
		expect(t, w, "renamed")

		write(t, path, rule("signalled"))
		_, err = w.Load()
		must(t, err)
		expect(t, w, "")
	})
}

func TestWatchHoldsBackAFileBeingWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "r.yaml")
		write(t, path, rule("old"))
		w := watching(t, path)
		go func() { // every stage but the first is a valid file
			content := "rules:\n"
			for i := range 6 {
				time.Sleep(w.Interval * 7 / 10)
				write(t, path, content)
				content += fmt.Sprintf("  - {name: r%d, shape: v-top}\n", i)
			}
		}()
		expect(t, w, "r0 r1 r2 r3 r4")
	})
}

func TestWatchConfigMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		link := func(target, name string) {
			if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
				testenv.Missing(t, "no symbolic links: %v", err)
			}
		}
		write(t, filepath.Join(dir, "..v1", "a.yaml"), rule("old"))
		link("..v1", "..data")
		link("..data/a.yaml", "a.yaml")
		folder, file := watching(t, dir), watching(t, filepath.Join(dir, "a.yaml"))

		write(t, filepath.Join(dir, "..v2", "a.yaml"), rule("new"))
		write(t, filepath.Join(dir, "..v2", "b.yaml"), rule("added"))
		expect(t, folder, "")
		link("..v2", "..data_tmp")
		must(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
		link("..data/b.yaml", "b.yaml")
		must(t, os.RemoveAll(filepath.Join(dir, "..v1")))
		expect(t, folder, "new added")
		expect(t, file, "new")
	})
}
