package rules

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/series"
	"ctwatch/internal/testenv"
	"ctwatch/internal/yamlfile"
)

func mustParse(t testing.TB, source string) []*Rule {
	t.Helper()
	all, err := Parse("r.yaml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func write(t testing.TB, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		t.Fatal(err)
	}
}

func fixture(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile("testdata/v1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r", "")
}

func names(all []*Rule) string {
	var names []string
	for _, r := range all {
		names = append(names, r.Name)
	}
	return strings.Join(names, " ")
}

func TestVersion1(t *testing.T) {
	all := mustParse(t, fixture(t))
	got := *all[0]
	want := Rule{
		Name: "everything", Symbols: Selector{"BTC*", "!BTCDOWN*", "005930"},
		Sample:   series.Sampling{Method: series.Bars, Interval: time.Minute},
		Patterns: []matchers.Pattern{{Values: []float64{9, 7, 5, 3, 1, 2, 4, 6, 8.5}, Tree: matchers.Both, Errors: matchers.AllErrors}},
		Where:    got.Where, Tolerance: 1, Every: true, Cooldown: 5 * time.Minute, Severity: "warning",
		Labels: map[string]string{"desk": "crypto", "book": "7"}, Fingerprint: got.Fingerprint,
		Source: Source{
			Position: yamlfile.Position{File: "r.yaml", Line: 7, Column: 5}, Description: "A rule with every field.",
			Where: `range_pct >= 0.5 and time_of_day >= "09:30"`, Zone: got.Source.Zone,
		},
	}
	if !reflect.DeepEqual(got, want) || got.Where == nil || got.Source.Zone.String() != "America/New_York" {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	// Checkpoints hold these fingerprints: they must never change.
	pinned := `
c7a4e7bd03e41a49 everything {bars: 1m} both 5m0s warning
c6c2014dc0f8473d defaults changes min 0s info
73b451e6937b2a3c on-ticks ticks max 0s critical
d78b9d4b09a2363c on-volume {volume: 0.5} min 0s info
d978268e46756e84 by-amount {pivots: 2.5} both 24h0m0s info
5efcb9214a99b878 by-share {pivots: 0.5%} min 0s info`
	var summary strings.Builder
	for _, r := range all {
		fmt.Fprintf(&summary, "\n%016x %s %s %s %s %s", r.Fingerprint, r.Name, r.Sample, r.Patterns[0].Tree, r.Cooldown, r.Severity)
	}
	if summary.String() != pinned {
		t.Errorf("got:%s\nwant:%s", &summary, pinned)
	}
}

func TestFingerprintFollowsWhatDecidesFiring(t *testing.T) {
	const base = "name: a, symbols: [A, B], pattern: [1, 3, 2], where: low > 1"
	of := func(fields string) uint64 { return mustParse(t, "rules: [{"+fields+"}]")[0].Fingerprint }
	change := func(from, to string) string { return strings.Replace(base, from, to, 1) }
	for _, same := range []string{
		base + ", severity: critical, labels: {a: b}, description: text",
		base + ", tree: min, sample: changes, repeat: once, errors: [], cooldown: none, timezone: UTC",
		change("A, B", "B, A"), change("low >", "low   >"), change("3,", "3.0,"),
	} {
		if of(same) != of(base) {
			t.Errorf("{%s} changes the fingerprint", same)
		}
	}
	for _, other := range []string{
		base + ", tree: max", base + ", errors: swap", base + ", sample: ticks", base + ", repeat: every",
		base + ", cooldown: 1s", base + ", timezone: Asia/Tokyo", change("B", "C"), change("> 1", "> 2"), change("3, 2", "2, 3"),
	} {
		if of(other) == of(base) {
			t.Errorf("{%s} keeps the fingerprint", other)
		}
	}
}

func TestFilesSavedOnWindows(t *testing.T) {
	clean := fixture(t) + "---\nrules: [{name: größe-€, pattern: [1, 2]}]\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	wide := func(order binary.AppendByteOrder, s string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(s)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
	want := mustParse(t, clean)
	for form, content := range map[string]string{
		"CRLF": crlf, "BOM": "\ufeff" + crlf, "UTF-16LE": wide(binary.LittleEndian, "\ufeff"+crlf),
		"UTF-16BE": wide(binary.BigEndian, "\ufeff"+crlf), "UTF-16 without BOM": wide(binary.LittleEndian, crlf),
	} {
		path := filepath.Join(t.TempDir(), "r.yaml")
		write(t, path, content)
		loaded, err := Load(path)
		if err != nil {
			t.Fatalf("%s: %v", form, err)
		}
		for _, got := range [][]*Rule{loaded, mustParse(t, content)} {
			if names(got) != names(want) || got[0].Fingerprint != want[0].Fingerprint || got[5].Source.Line != want[5].Source.Line {
				t.Errorf("%s: loaded %s, unlike the clean file", form, names(got))
			}
		}
	}
}

func TestFolder(t *testing.T) {
	dir := t.TempDir()
	for path, content := range map[string]string{
		"b.yml": rule("b"), "a.yaml": rule("a") + "---\n" + rule("a2"), "fx/c.YAML": rule("c"), "empty.yaml": "# nothing yet\n",
		"tests.yaml":   "tests: [{rule: a, ticks: [1, 2], alerts: [exact]}]",
		".hidden.yaml": "{", "..data/a.yaml": rule("a"), "a.yaml~": "{", "README.md": "{",
	} {
		write(t, filepath.Join(dir, path), content)
	}
	if all, err := Load(dir); err != nil || names(all) != "a a2 b c" {
		t.Fatalf("got %q, %v", names(all), err)
	}
	write(t, filepath.Join(dir, "y.yaml"), "rules: [caf\xe9]")
	write(t, filepath.Join(dir, "z.yaml"), rule("b"))
	_, err := Load(dir)
	want := filepath.Join(dir, "y.yaml") + ": line 1 is neither UTF-8 nor UTF-16; save the file as UTF-8\n" +
		filepath.Join(dir, "z.yaml") + `:1:16: rule "b": the name is already used at ` + filepath.Join(dir, "b.yml") + ":1:16"
	if fmt.Sprint(err) != want {
		t.Errorf("got  %v\nwant %s", err, want)
	}
}

func rule(name string) string { return "rules: [{name: " + name + ", pattern: [1, 2]}]\n" }

func TestPathsThatHoldNoRules(t *testing.T) {
	dir := t.TempDir()
	refused := func(path, want string) {
		t.Helper()
		if _, err := Load(path); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	refused(dir, "holds no .yaml")
	if _, err := Load(filepath.Join(dir, "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v for an absent file", err)
	}
	huge := filepath.Join(t.TempDir(), "huge.yaml")
	write(t, huge, strings.Repeat("#", rulefile.MaxFileBytes+1))
	refused(huge, "larger than the limit")
	if err := os.Symlink(".", filepath.Join(dir, "loop")); err != nil {
		testenv.Missing(t, "no symbolic links: %v", err)
	}
	refused(dir, "nested deeper than the limit")
}

func TestSelector(t *testing.T) {
	for _, c := range []struct{ globs, in, out string }{
		{"", "A BRK.B", ""},
		{"BTC* !BTCDOWN*", "BTC BTC/USD BTC.X", "BTCDOWN BTCDOWNUSDT XBTC btc"},
		{"!*USD", "USDT", "USD EUR/USD"},
		{"A*B*B ES", "ABB AxBxB ES", "AB ABBx ESH4"},
	} {
		s := Selector(strings.Fields(c.globs))
		for symbols, want := range map[string]bool{c.in: true, c.out: false} {
			for symbol := range strings.FieldsSeq(symbols) {
				if s.Selects(symbol) != want {
					t.Errorf("%q selects %s: want %v", s, symbol, want)
				}
			}
		}
	}
}

func TestParseSample(t *testing.T) {
	for value, want := range map[string]string{
		"ticks": "ticks", "bars:1m": "{bars: 1m}", "{pivots: 0.5%}": "{pivots: 0.5%}", "volume: 10": "{volume: 10}",
		"bar:1m": `did you mean "bars"`, "": "choose from", "{": "choose from", "pivots": "needs an amount",
	} {
		if got, err := ParseSample(value); !strings.Contains(fmt.Sprint(got, err), want) {
			t.Errorf("%q: got %v, %v; want %s", value, got, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for fields, want := range map[string]string{
		"pattern: [1, 3, 2], sample: {pivots: 1}": "",
		"pattern: [1, 2, 3], sample: {pivots: 1}": "never matches exactly",
		"pattern: [1, 2, 2]":                      "no flat step",
		"shape: triangle, errors: deletion":       "deletion suits shapes badly",
		`shape: triangle, symbols: ["ES?4"]`:      "only * is a wildcard",
	} {
		got := strings.Join(mustParse(t, "rules: [{name: a, "+fields+"}]")[0].Warnings(), "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("{%s}: got %q, want %q", fields, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fixture(f))
	for _, c := range mistakes {
		if source := c.file(); len(source) < 300 {
			f.Add(source)
		}
	}
	f.Fuzz(func(t *testing.T, source string) {
		all, err := Parse("r.yaml", []byte(source))
		if (err == nil) != (len(all) > 0) {
			t.Fatalf("%d rules and error %v", len(all), err)
		}
		for _, r := range all {
			if _, err := matchers.Compile(r.Patterns, matchers.PD); err != nil || r.Name == "" || len(r.Patterns) == 0 {
				t.Fatalf("accepted %+v: %v", r, err)
			}
		}
	})
}
