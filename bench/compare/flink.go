package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/prometheus/procfs"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
)

// The parallel collector costs the least CPU. The heap is half that of a
// default TaskManager, and many times what the job keeps alive.
var javaOptions = []string{"-Xmx256m", "-XX:+UseParallelGC"}

func (h *harness) flinkClasspath() (string, error) {
	return prepare(h, "building the Flink jobs", func(ctx context.Context) (string, error) {
		project := filepath.Join(h.root, "bench", "flink")
		if _, err := output(ctx, project, "mvn", "compile", "--batch-mode", "--quiet"); err != nil {
			return "", err
		}
		jars, err := os.ReadFile(filepath.Join(project, "target", "classpath.txt"))
		return filepath.Join(project, "target", "classes") + ":" + string(jars), err
	})
}

// flinkArgs are java's arguments for a job that writes to the attempt's folder.
func (a *attempt) flinkArgs(job string, t *topic, rules ruleSet) ([]string, error) {
	classpath, err := a.flinkClasspath()
	if err != nil {
		return nil, err
	}
	content, err := rules.forFlink(job)
	if err != nil {
		return nil, err
	}
	path, err := a.writeFile("rules.txt", content)
	args := append([]string{
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-Djava.io.tmpdir=" + a.dir,
		"-XX:-UseDynamicNumberOfCompilerThreads", // a thread that ended would take its CPU time out of sight
	}, javaOptions...)
	args = append(args, "-classpath", classpath, "ctwatch.bench.Main")
	return append(args, t.args("--job", job, "--rules", path, "--dir", a.dir,
		"--parallelism", fmt.Sprint(min(runtime.NumCPU(), workload.Partitions)),
		"--checkpoint-ms", fmt.Sprint(checkpointEvery.Milliseconds()))...), err
}

func drainFlink(job string, input backlog, rules ruleSet) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		t, err := input(a.harness)
		if err != nil {
			return nil, err
		}
		args, err := a.flinkArgs(job, t, rules)
		if err != nil {
			return nil, err
		}
		ctx, cancel := a.limit(ctx)
		defer cancel()
		flink, err := a.startProbed(ctx, "java", args...)
		if err != nil {
			return nil, err
		}
		sample, err := newMeter(*t, a.flinkWarmUp, 0.6, a.stretch).watch(ctx, flink.readJava)
		if err != nil {
			return nil, err
		}
		return sample, awaitCheckpoint(ctx, func() (bool, error) {
			complete, err := filepath.Glob(filepath.Join(a.dir, "checkpoints", "*", "chk-*", "_metadata"))
			return complete != nil, err
		})
	}
}

// readJava is read, but that it counts the JIT compiler's threads as start-up.
func (p *peer) readJava(ctx context.Context) (reading, error) {
	r, err := p.read(ctx)
	if err != nil {
		return r, err
	}
	threads, err := procfs.AllThreads(p.Pid())
	if err != nil {
		return r, p.explain(err)
	}
	for _, thread := range threads {
		// An error means that the thread has just ended, so it is no compiler's.
		if stat, err := thread.Stat(); err == nil && strings.Contains(stat.Comm, "CompilerThre") {
			r.compiling += time.Duration(stat.CPUTime() * float64(time.Second))
		}
	}
	r.cpu -= r.compiling
	return r, nil
}
