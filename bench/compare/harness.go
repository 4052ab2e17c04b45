package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"ctwatch/bench/results"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

const (
	// setupLimit covers a first download by Maven.
	setupLimit = 15 * time.Minute
	// trialLimit is how much longer than planned a trial may take.
	trialLimit = 3 * time.Minute
)

// harness holds what trials share. But for the Go programs, a part is made when a
// trial first needs it, so that a run of one row pays for no other.
type harness struct {
	options
	root string // of the repository
	dir  string // for all that is thrown away afterwards

	setup   context.Context
	parts   map[string]part
	closers []func() error
	// replayed is the hash of the first replay's output, by input and rules.
	replayed map[string][32]byte
}

// part is a shared part, or why it could not be made.
type part struct {
	value any
	err   error
}

func newHarness(ctx context.Context, o options) (*harness, error) {
	if runtime.GOOS != "linux" {
		return nil, errors.New("the benchmark reads CPU time and memory from /proc, so it runs only on Linux")
	}
	module, err := output(ctx, "", "go", "list", "-m", "-f", "{{.Dir}}", "ctwatch")
	if err != nil {
		return nil, fmt.Errorf("run the benchmark inside the repository: %w", err)
	}
	h := &harness{options: o, root: strings.TrimSpace(string(module)), setup: ctx, parts: map[string]part{}, replayed: map[string][32]byte{}}
	h.out, err = filepath.Abs(o.out)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(h.out, 0o755); err != nil {
		return nil, err
	}
	h.dir, err = os.MkdirTemp("", "ctwatch-bench-")
	if err != nil {
		return nil, err
	}
	h.closers = append(h.closers, func() error { return os.RemoveAll(h.dir) })
	_, err = prepare(h, "building ctwatch and the Go peers", func(ctx context.Context) ([]byte, error) {
		return output(ctx, h.root, "go", "build", "-o", h.dir, "./cmd/ctwatch", "./bench/peers/...")
	})
	if err != nil {
		h.close()
		return nil, err
	}
	return h, nil
}

func (h *harness) close() {
	for _, end := range slices.Backward(h.closers) {
		if err := end(); err != nil {
			log.Print(err)
		}
	}
}

// prepare makes a shared part once. A failure is kept too: it would only recur.
func prepare[T any](h *harness, what string, build func(context.Context) (T, error)) (T, error) {
	m, ok := h.parts[what]
	if !ok {
		log.Print(what)
		ctx, cancel := context.WithTimeout(h.setup, setupLimit)
		defer cancel()
		m.value, m.err = build(ctx)
		if m.err != nil {
			m.err = fmt.Errorf("%s: %w", what, m.err)
		}
		h.parts[what] = m
		log.Print(what, ": finished")
	}
	return m.value.(T), m.err
}

// program is the path of ctwatch or of a Go peer.
func (r *harness) program(name string) string { return filepath.Join(r.dir, name) }

// broker is Apache Kafka, and the harness's own connection to it.
type broker struct {
	*testbed.Kafka
	client *stream.Client
}

func (h *harness) kafka() (*broker, error) {
	return prepare(h, "starting Apache Kafka", func(ctx context.Context) (*broker, error) {
		server, err := testbed.StartApache(ctx, testbed.Options{Tuned: true})
		if err != nil {
			return nil, err
		}
		h.closers = append(h.closers, server.Close)
		client, err := stream.Dial(ctx, stream.Config{Brokers: server.Brokers})
		if err != nil {
			return nil, err
		}
		h.closers = append(h.closers, func() error { client.Close(); return nil })
		return &broker{server, client}, nil
	})
}

// scaled applies --scale to the size of an input.
func (r *harness) scaled(ticks int) int { return max(1, int(float64(ticks)*r.scale)) }

// attempt is one run of one trial. Its folder and processes end with it.
type attempt struct {
	*harness
	name      string
	dir       string
	processes []*testbed.Process
}

func (h *harness) attempt(ctx context.Context, t trial) (results.Sample, error) {
	dir, err := os.MkdirTemp(h.dir, t.name+"-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	a := &attempt{harness: h, name: t.name, dir: dir}
	defer func() {
		for _, p := range slices.Backward(a.processes) {
			p.Kill()
		}
	}()
	return t.run(ctx, a)
}

// limit bounds the measuring part of an attempt, which starts once the shared
// parts are ready.
func (a *attempt) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	limit := trialLimit + a.flinkWarmUp + 2*a.stretch
	return context.WithTimeoutCause(ctx, limit, fmt.Errorf("not finished after %s", limit))
}

// unique returns a name for a topic or group that no other attempt uses.
func (a *attempt) unique() string { return filepath.Base(a.dir) }

func (a *attempt) writeFile(name string, content []byte) (string, error) {
	path := filepath.Join(a.dir, name)
	return path, os.WriteFile(path, content, 0o644)
}
