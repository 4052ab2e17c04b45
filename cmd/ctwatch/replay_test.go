package main

import (
	"bytes"
	"encoding/csv"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ctwatch/internal/matchers"
	"ctwatch/internal/testenv"
)

func sharedTable(t *testing.T, name string) [][]string {
	t.Helper()
	data, err := os.ReadFile(testenv.Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	r := csv.NewReader(bytes.NewReader(data))
	r.Comma = '\t'
	rows, err := r.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestReplayGivesTheReferenceCounts(t *testing.T) {
	counts, flags := sharedTable(t, "conformance/alerts.tsv"), map[string][]string{}
	for _, row := range sharedTable(t, "ticks/expected.tsv") {
		flags[row[0]] = strings.Fields(row[1])
	}
	want := map[string]map[[2]string]int{} // by file, then by rule and kind
	for _, row := range counts[1:] {
		if want[row[0]] == nil {
			want[row[0]] = map[[2]string]int{}
		}
		for i := 2; i < len(row); i++ {
			if n, _ := strconv.Atoi(row[i]); n > 0 {
				want[row[0]][[2]string{row[1], counts[0][i]}] = n
			}
		}
	}
	for file := range want {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			args := append([]string{"replay", testenv.Shared(t, "ticks/"+file), "--rules", testenv.Shared(t, "conformance/rules.yaml")}, flags[file]...)
			var first string
			for _, matcher := range matchers.AlgorithmNames {
				var stdout, stderr strings.Builder
				if code := execute(t.Context(), append(args, "--output", "csv", "--matcher", matcher), nil, &stdout, &stderr); code != 0 {
					t.Fatalf("%s: exit code %d: %s", matcher, code, &stderr)
				}
				if got := countAlerts(t, stdout.String()); !maps.Equal(got, want[file]) {
					t.Errorf("%s:\ngot  %v\nwant %v", matcher, got, want[file])
				}
				if first == "" {
					first = stdout.String()
				} else if stdout.String() != first {
					t.Errorf("%s and %s give different alerts", matcher, matchers.AlgorithmNames[0])
				}
			}
		})
	}
}

func countAlerts(t *testing.T, output string) map[[2]string]int {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(output)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	counts, rule, kind := map[[2]string]int{}, slices.Index(rows[0], "rule"), slices.Index(rows[0], "kind")
	for _, row := range rows[1:] {
		counts[[2]string{row[rule], row[kind]}]++
	}
	return counts
}

// The readers' messages name flags that only this package defines.
func TestMessagesNameFlagsThatExist(t *testing.T) {
	known, named := flagNames(newReplayCommand(&app{})), 0
	flag := regexp.MustCompile(`--([a-z][a-z-]+)`)
	check := func(n ast.Node) bool {
		if literal, ok := n.(*ast.BasicLit); ok {
			for _, m := range flag.FindAllStringSubmatch(literal.Value, -1) {
				if named++; !slices.Contains(known, m[1]) {
					t.Errorf("no such flag in %s", literal.Value)
				}
			}
		}
		return true
	}
	for _, root := range []string{"../../internal/feed/files", "../../internal/replay"} {
		err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err == nil {
				ast.Inspect(file, check)
			}
			return err
		})
		if err != nil || named == 0 {
			t.Fatalf("found %d flags; error %v", named, err)
		}
	}
}
