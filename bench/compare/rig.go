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

// rig holds what trials share. But for the Go programs, a part is made when a
// trial first needs it, so that a run of one row pays for no other.
type rig struct {
	options
	root string // of the repository
	dir  string // for all that is thrown away afterwards

	setup   context.Context
	made    map[string]made
	closers []func() error
	// replayed is the hash of the first replay's output, by number of rules.
	replayed map[int][32]byte
}

type made struct {
	value any
	err   error
}

func newRig(ctx context.Context, o options) (*rig, error) {
	if runtime.GOOS != "linux" {
		return nil, errors.New("the benchmark reads CPU time and memory from /proc, so it runs only on Linux")
	}
	module, err := output(ctx, "", "go", "list", "-m", "-f", "{{.Dir}}", "ctwatch")
	if err != nil {
		return nil, fmt.Errorf("run the benchmark inside the repository: %w", err)
	}
	r := &rig{options: o, root: strings.TrimSpace(string(module)), setup: ctx, made: map[string]made{}, replayed: map[int][32]byte{}}
	if r.out, err = filepath.Abs(o.out); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return nil, err
	}
	if r.dir, err = os.MkdirTemp("", "ctwatch-bench-"); err != nil {
		return nil, err
	}
	r.closers = append(r.closers, func() error { return os.RemoveAll(r.dir) })
	_, err = prepare(r, "building ctwatch and the Go peers", func(ctx context.Context) ([]byte, error) {
		return output(ctx, r.root, "go", "build", "-o", r.dir, "./cmd/ctwatch", "./bench/peers/...")
	})
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *rig) close() {
	for _, end := range slices.Backward(r.closers) {
		if err := end(); err != nil {
			log.Print(err)
		}
	}
}

// prepare makes a shared part once. A failure is kept too: it would only recur.
func prepare[T any](r *rig, what string, build func(context.Context) (T, error)) (T, error) {
	m, ok := r.made[what]
	if !ok {
		log.Print(what)
		ctx, cancel := context.WithTimeout(r.setup, setupLimit)
		defer cancel()
		if m.value, m.err = build(ctx); m.err != nil {
			m.err = fmt.Errorf("%s: %w", what, m.err)
		}
		r.made[what] = m
		log.Print(what, ": finished")
	}
	return m.value.(T), m.err
}

// program is the path of ctwatch or of a Go peer.
func (r *rig) program(name string) string { return filepath.Join(r.dir, name) }

// broker is Apache Kafka, and the harness's own connection to it.
type broker struct {
	*testbed.Kafka
	client *stream.Client
}

func (r *rig) kafka() (*broker, error) {
	return prepare(r, "starting Apache Kafka", func(ctx context.Context) (*broker, error) {
		server, err := testbed.StartApache(ctx, testbed.Options{Tuned: true})
		if err != nil {
			return nil, err
		}
		r.closers = append(r.closers, server.Close)
		client, err := stream.Dial(ctx, stream.Config{Brokers: server.Brokers})
		if err != nil {
			return nil, err
		}
		r.closers = append(r.closers, func() error { client.Close(); return nil })
		return &broker{server, client}, nil
	})
}

// scaled applies --scale to the size of an input.
func (r *rig) scaled(ticks int) int { return max(1, int(float64(ticks)*r.scale)) }

// attempt is one run of one trial. Its folder and processes end with it.
type attempt struct {
	*rig
	name      string
	dir       string
	processes []*testbed.Process
}

func (r *rig) attempt(ctx context.Context, t trial) (results.Sample, error) {
	dir, err := os.MkdirTemp(r.dir, t.name+"-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	a := &attempt{rig: r, name: t.name, dir: dir}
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
