package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/feed/files/table"
)

// folder takes paths and contents in turn, and returns the folder "top" that holds them.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	top := filepath.Join(t.TempDir(), "top")
	for file := range slices.Chunk(files, 2) {
		path := filepath.Join(top, file[0])
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(file[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return top
}

func TestSymbolsOfPaths(t *testing.T) {
	for _, c := range []struct {
		paths           string
		options         Options
		asFolder, named string // named is the same as asFolder if it is empty
	}{
		{paths: "AA.csv BB.csv", asFolder: "AA BB"},
		{paths: "2023/AA.csv 2024/AA.csv old/AA.csv", asFolder: "AA AA AA"},
		{paths: "AA/2024-03-05.csv AA/2024-03-06.csv BB/2024-03-05.csv", asFolder: "AA AA BB"},
		{paths: "2024-03-05.csv 2024-03-06.csv", asFolder: "top top", named: "2024-03-05 2024-03-06"},
		{paths: "2002.csv 7203.csv", asFolder: "2002 7203"},
		{paths: "GC=F/ticks.csv SI=F/ticks.csv", asFolder: "GC=F SI=F"},
		{paths: "kraken/BTC.csv kraken/ETH.csv okx/BTC.csv", asFolder: "BTC:kraken ETH BTC:okx"},
		{paths: "kraken/BTC/2024/05.csv okx/BTC/2024/05.csv", asFolder: "BTC:kraken BTC:okx"},
		{paths: "ticker=A%2FB/date=2024-03-05/x.csv ticker=A%2FB/date=2024-03-06/y.csv", asFolder: "A/B A/B"},
		{paths: "venue=a/symbol=B/part=0/0.csv venue=k/symbol=B/part=1/0.csv", asFolder: "B:a B:k"},
		{paths: "venue=a/symbol=B/0.csv venue=k/symbol=B/0.csv", options: symbolFrom("venue", "symbol"), asFolder: "a:B k:B"},
		{paths: "venue=a/symbol=B/0.csv venue=k/symbol=C/0.csv", options: filtered(t, "venue=k"), asFolder: "C"},
		{paths: "a/X.csv b/X.csv", options: with(table.Options{Symbol: "Z"}), asFolder: "Z Z"},
	} {
		var files []string
		paths := strings.Fields(c.paths)
		for i, path := range paths {
			files = append(files, path, fmt.Sprintf("time,price\n%d,1\n", 1709303401+i))
		}
		top := folder(t, files...)
		for i := range paths {
			paths[i] = filepath.Join(top, paths[i])
		}
		if c.named == "" {
			c.named = c.asFolder
		}
		for i, got := range []outcome{read(t, c.options, top), read(t, c.options, paths...)} {
			var symbols []string
			for _, spelled := range got.ticks {
				symbols = append(symbols, strings.Fields(spelled)[0])
			}
			if want := []string{c.asFolder, c.named}[i]; strings.Join(symbols, " ") != want {
				t.Errorf("%s: got %q, %v; want %s", c.paths, symbols, got.err, want)
			}
		}
	}
}

func TestFolders(t *testing.T) {
	top := folder(t, "a.csv", plain, "README.md", "Prices, from 2020 to 2024.\n", ".a.csv.crc", "1,2\n", "_SUCCESS", "", "_temporary/b.csv", plain)
	read(t, Options{}, top).want(t, plainTicks, "README.md: left out")
	read(t, Options{}, top, filepath.Join(top, "a.csv")).wantError(t, "named twice")
	if err := os.Symlink(top, filepath.Join(top, "loop")); err == nil {
		read(t, Options{}, top).wantError(t, "folders deep")
	}
	read(t, Options{}, folder(t, "date=2024-03-05/A.csv", "time,price\n09:30,1\n", "2024-03-06/A.csv", "time,price\n09:30,2\n")).
		want(t, "A 2024-03-05T09:30:00 1 0 | A 2024-03-06T09:30:00 2 0")
	read(t, Options{}, folder(t, "venue=x/a.jsonl", first, "venue=y/a.jsonl", first)).want(t, "AB:x 2024-03-01T14:30:00 1179.5 1000 | AB:y 2024-03-01T14:30:00 1179.5 1000")
	read(t, filtered(t, "venue=z"), folder(t, "venue=x/a.csv", plain)).wantError(t, "no file's folder passes")
	if got := read(t, Options{}, folder(t, "a.csv", plain, "b.csv", plain)); !strings.Contains(got.summary, "several files have 1 symbol at the same times, such as AB") {
		t.Errorf("no warning, but %v:\n%s", got.err, got.summary)
	}
}
