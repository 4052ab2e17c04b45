// Package docs checks the manual against the repository.
package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	repository = os.DirFS("../..")

	fenced      = regexp.MustCompile("(?ms)^```.*?^```$")
	link        = regexp.MustCompile(`\]\(([^)\s:]+)\)`) // a URL has a colon
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// prose returns a page without its blocks of code.
func prose(t *testing.T, name string) string {
	page, err := fs.ReadFile(repository, name)
	if err != nil {
		t.Fatal(err)
	}
	return fenced.ReplaceAllString(string(page), "")
}

// anchors names a page's headings as GitHub does.
func anchors(page string) (names []string) {
	for _, m := range heading.FindAllStringSubmatch(page, -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-"))
	}
	return names
}

func glob(t *testing.T, patterns ...string) (names []string) {
	for _, pattern := range patterns {
		found, err := fs.Glob(repository, pattern)
		if len(found) == 0 {
			t.Fatalf("nothing matches %s: %v", pattern, err)
		}
		names = append(names, found...)
	}
	return names
}

func TestLinksResolve(t *testing.T) {
	for _, name := range glob(t, "*.md", "docs/*.md", "test/*.md", "bench/*.md", "bench/*/*.md") {
		for _, m := range link.FindAllStringSubmatch(prose(t, name), -1) {
			file, anchor, _ := strings.Cut(m[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := fs.Stat(repository, target); err != nil {
				t.Errorf("%s links to %s: %v", name, m[1], err)
			} else if anchor != "" && !slices.Contains(anchors(prose(t, target)), anchor) {
				t.Errorf("%s links to %s, which is no heading", name, m[1])
			}
		}
	}
}

func TestReadmeLinksEveryPage(t *testing.T) {
	readme := prose(t, "README.md")
	for _, name := range glob(t, "docs/*.md") {
		if !strings.Contains(readme, "]("+name+")") {
			t.Errorf("the README lacks %s", name)
		}
	}
}

func TestArchitectureListsEveryPackage(t *testing.T) {
	_, packages, _ := strings.Cut(prose(t, "docs/architecture.md"), "## Packages")
	for _, file := range glob(t, "internal/*/*.go", "internal/*/*/*.go", "internal/*/*/*/*.go") {
		folder := path.Dir(file)
		if !regexp.MustCompile("[`/]" + path.Base(folder) + "`").MatchString(packages) {
			t.Fatalf("the architecture lacks %s", folder)
		}
	}
}
