// Package layers holds the packages of internal/ to their order.
package layers

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// layers lists the folders of internal/, lowest first. A package may import from
// its own layer and those below. A folder that is not listed lies directly above
// the highest that it imports, so it cannot carry an import upwards either.
var layers = [][]string{
	{"text", "clock", "retry", "yamlfile", "scalar", "secure", "settings", "tick"},
	{"series", "window", "matchers", "fit", "screen", "indicator", "chart", "alert"},
	{"rules"},
	{"engine"},
	{"stream", "feed", "intake", "recorded", "prices", "sink", "natsd", "checkpoint", "metrics", "market"},
	{"author", "replay", "report", "live", "notify"},
	{"web", "demo"},
}

func layerOf(folder string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, folder) })
}

func TestNoImportRunsUpTheLayers(t *testing.T) {
	imports := readImports(t)
	for layer, folders := range layers {
		for _, folder := range folders {
			if imports[folder] == nil {
				t.Errorf("there is no internal/%s", folder)
			}
			var follow func(chain ...string)
			follow = func(chain ...string) {
				for next := range imports[chain[len(chain)-1]] {
					longer := append(slices.Clone(chain), next)
					if layerOf(next) > layer {
						t.Errorf("an import runs up the layers: %s", strings.Join(longer, " → "))
					} else if layerOf(next) < 0 && !slices.Contains(chain, next) {
						follow(longer...)
					}
				}
			}
			follow(folder)
		}
	}
}

// readImports returns, for each folder of internal/, the folders that it or a
// package below it imports, tests aside.
func readImports(t *testing.T) map[string]map[string]bool {
	const root = "../../internal"
	imports := map[string]map[string]bool{}
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from, _, _ := strings.Cut(name, "/")
		if imports[from] == nil {
			imports[from] = map[string]bool{}
		}
		for _, spec := range file.Imports {
			if rest, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "ctwatch/internal/"); ours {
				to, _, _ := strings.Cut(rest, "/")
				imports[from][to] = true
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}
