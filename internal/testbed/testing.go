package testbed

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// shared is what the tests of a package share, and Main removes.
var shared struct {
	binary func() (string, error)
	apache func() (*Kafka, error)
}

// Main is the TestMain of a package that uses Binary or Apache. The options
// are those of the package's one Apache Kafka.
func Main(m *testing.M, apache Options) {
	dir, err := os.MkdirTemp("", "ctwatch-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	var started *Kafka
	binary := flag.String("ctwatch", "", "path of a ctwatch to test, in place of one built from this tree")
	shared.binary = sync.OnceValues(func() (string, error) {
		if *binary != "" {
			return filepath.Abs(*binary)
		}
		return Build(context.Background(), dir)
	})
	shared.apache = sync.OnceValues(func() (_ *Kafka, err error) {
		started, err = StartApache(context.Background(), apache)
		return started, err
	})
	m.Run()
	if started != nil {
		if err := started.Close(); err != nil {
			fmt.Fprintln(os.Stderr, "stopping Apache Kafka:", err)
		}
	}
}

func must[T any](t testing.TB, get func() (T, error)) T {
	t.Helper()
	if get == nil {
		t.Fatal("this package's TestMain must call testbed.Main")
	}
	v, err := get()
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// Fake starts a kfake that ends with the test.
func Fake(t testing.TB, options Options) *Kafka {
	t.Helper()
	k := must(t, func() (*Kafka, error) { return StartFake(options) })
	t.Cleanup(func() {
		if err := k.Close(); err != nil {
			t.Error(err)
		}
	})
	return k
}

// Apache returns the package's Apache Kafka, started on first use.
func Apache(t testing.TB) *Kafka {
	t.Helper()
	return must(t, shared.apache)
}

// Binary returns the path of ctwatch, built on first use.
func Binary(t testing.TB) string {
	t.Helper()
	return must(t, shared.binary)
}

// Start starts a program that is killed when the test ends. If the test has
// failed, the end of its log is shown.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := must(t, func() (*Process, error) { return StartProcess(cmd) })
	t.Cleanup(func() {
		const shown = 8 << 10
		p.Kill()
		if log := p.Stderr(); t.Failed() && log != "" {
			t.Logf("log of %v:\n%s", cmd.Args[1:], log[max(len(log)-shown, 0):])
		}
	})
	return p
}

// Run runs a program to its end.
func Run(t testing.TB, cmd *exec.Cmd) (stdout, stderr string, code int) {
	t.Helper()
	p := must(t, func() (*Process, error) { return StartProcess(cmd) })
	code = must(t, func() (int, error) { return p.Wait(t.Context()) })
	return p.Stdout(), p.Stderr(), code
}
