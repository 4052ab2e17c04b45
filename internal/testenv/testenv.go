// Package testenv finds what tests need from outside their own package. It
// imports nothing of ctwatch, so that any package's tests can use it.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Missing skips a test for want of data or a tool. With CI set it fails the
// test instead, since there a skip would pass unseen.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf("with CI set, this test may not skip: "+format, args...)
	}
	tb.Skipf(format, args...)
}

// Shared returns the path of a file or folder, such as "ticks/SOURCES.tsv", in
// the reference data beside the repository. Without it the test is Missing.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := Path(tb, "../shared/"+name)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "the reference data is absent: %v", err)
	}
	return path
}

// Path makes a path from the repository's root absolute.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	for folder := start; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return filepath.Join(folder, name)
		}
	}
	tb.Fatalf("there is no go.mod above %q", start)
	return ""
}

// start is the folder of the package under test, before any test has left it.
var start, _ = os.Getwd()
