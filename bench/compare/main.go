// Compare runs ctwatch and its peers side by side on Apache Kafka, and prints
// each target as a ratio within the run. bench/README.md gives the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"ctwatch/bench/results"
	"ctwatch/internal/stream"
)

type options struct {
	only        string
	reps        int
	scale       float64
	stretch     time.Duration
	flinkWarmUp time.Duration
	codec       stream.Codec
	profile     bool
	out         string
}

var defaults = options{reps: 3, scale: 1, stretch: 3 * time.Second, flinkWarmUp: 8 * time.Second, codec: stream.LZ4, out: ".cache/bench"}

func main() {
	log.SetFlags(log.Ltime)
	o := defaults
	flag.StringVar(&o.only, "only", "", "run only these `sections` or trials, separated by commas; --list names them")
	flag.IntVar(&o.reps, "reps", o.reps, "repetitions of each trial")
	flag.Float64Var(&o.scale, "scale", o.scale, "multiplies the size of every topic and file")
	flag.DurationVar(&o.stretch, "stretch", o.stretch, "how long a contender is measured, unless its input ends first; twice this for latency")
	flag.DurationVar(&o.flinkWarmUp, "flink-warm-up", o.flinkWarmUp, "the least time that Flink runs before it is measured")
	flag.Func("codec", "the topics' `compression`: "+strings.Join(stream.CodecNames, ", ")+" (default lz4)", func(name string) (err error) {
		o.codec, err = stream.ParseCodec(name)
		return err
	})
	flag.BoolVar(&o.profile, "profile", false, "keep a CPU profile of ctwatch on each backlog, and of the engine's benchmarks, in the --out folder")
	flag.StringVar(&o.out, "out", o.out, "the `folder` for results.md, results.json and throughput.svg")
	list := flag.Bool("list", false, "name the sections and their trials")
	flag.Parse()
	if *list {
		listSections(os.Stdout)
		return
	}

	plan, err := choose(o.only)
	if err == nil && (flag.NArg() > 0 || o.reps < 1 || !(o.scale > 0) || o.stretch <= 0) {
		err = errors.New("there are no arguments, and --reps, --scale and --stretch must be above zero")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = compare(ctx, o, plan)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// compare runs the plan and writes what it measured, even if part of it failed.
// A missed target is a result, not a failure.
func compare(ctx context.Context, o options, p *plan) error {
	started := time.Now()
	h, err := newHarness(ctx, o)
	if err != nil {
		return err
	}
	defer h.close()

	run := &results.Run{}
	var failed []string
	if p.agreement {
		for _, check := range agreementChecks {
			log.Printf("agreement with %s", check.peer)
			a := check.run(ctx, h)
			run.Agreements = append(run.Agreements, a)
			if a.Error != "" {
				log.Printf("FAILED: %s", a.Error)
				failed = append(failed, "agreement with "+a.Peer)
			}
		}
	}
	run.Trials = repeat(ctx, h, p.trials)
	for _, t := range run.Trials {
		if t.Errors != nil {
			failed = append(failed, t.Name)
		}
	}
	for _, c := range p.comparisons {
		run.Compare(c)
	}
	run.Facts = h.facts(started)
	if err := errors.Join(write(run, h.out), context.Cause(ctx)); err != nil {
		return err
	}
	if failed != nil {
		return fmt.Errorf("failed: %s", strings.Join(failed, ", "))
	}
	return nil
}

// repeat runs every trial once before any runs again, and turns the order
// round each time, so that no contender always comes first.
func repeat(ctx context.Context, h *harness, trials []trial) []*results.Trial {
	measured := make([]*results.Trial, len(trials))
	for i, t := range trials {
		measured[i] = &results.Trial{Name: t.name, Table: t.table, Who: t.who, Case: t.what}
	}
	order := slices.All[[]trial]
	for rep := 1; rep <= h.reps; rep++ {
		for i, t := range order(trials) {
			m := measured[i]
			if ctx.Err() != nil || m.Skipped != "" {
				continue
			}
			sample, err := h.attempt(ctx, t)
			if err != nil {
				sample = nil
			}
			m.Samples = append(m.Samples, sample)
			outcome := sample.String()
			if reason := skipped(""); errors.As(err, &reason) {
				m.Skipped, outcome = string(reason), "skipped: "+string(reason)
			} else if err != nil {
				m.Errors, outcome = append(m.Errors, err.Error()), "FAILED: "+err.Error()
			}
			log.Printf("%d/%d %s: %s", rep, h.reps, t.name, outcome)
		}
		order = slices.All
		if rep%2 == 1 {
			order = slices.Backward
		}
	}
	return measured
}

// skipped is the error of a trial that this machine cannot run.
type skipped string

func (s skipped) Error() string { return string(s) }

func write(run *results.Run, folder string) error {
	if err := run.WriteMarkdown(os.Stdout); err != nil {
		return err
	}
	for name, fill := range map[string]func(io.Writer) error{
		"results.md":     run.WriteMarkdown,
		"results.json":   run.WriteJSON,
		"throughput.svg": func(w io.Writer) error { return run.WriteChart(w, deskTable, standardTable) },
	} {
		var content strings.Builder
		if err := fill(&content); err != nil {
			return err
		}
		if content.Len() == 0 {
			continue
		}
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content.String()), 0o644); err != nil {
			return err
		}
	}
	log.Printf("the results are in %s", folder)
	return nil
}
