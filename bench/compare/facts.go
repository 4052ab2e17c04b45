package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
	"ctwatch/internal/testbed"
)

// facts describes the machine, the versions and the settings of a run.
func (h *harness) facts(started time.Time) []results.Fact {
	command := func(program string, args ...string) string {
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		out, err := output(ctx, h.root, program, args...)
		if err != nil {
			return "unknown"
		}
		line, _, _ := strings.Cut(string(out), "\n")
		return line
	}
	inRepository := func(file, pattern string) string { return find(filepath.Join(h.root, file), pattern) }
	return []results.Fact{
		{Name: "date", Value: started.UTC().Format(time.DateOnly)},
		{Name: "duration", Value: time.Since(started).Round(time.Second).String()},
		{Name: "processor", Value: fmt.Sprintf("%s, %d cores", find("/proc/cpuinfo", `model name\s*: (.+)`), runtime.NumCPU())},
		{Name: "memory", Value: find("/proc/meminfo", `MemTotal:\s*(.+)`)},
		{Name: "system", Value: fmt.Sprintf("Linux %s, %s", find("/proc/sys/kernel/osrelease", `([\d.]+)`), runtime.GOARCH)},
		{Name: "ctwatch", Value: command("git", "describe", "--always", "--dirty")},
		{Name: "Go", Value: runtime.Version()},
		{Name: "Java", Value: command("java", "--version")},
		{Name: "Apache Kafka", Value: testbed.ApacheVersion},
		{Name: "Apache Flink", Value: inRepository("bench/flink/pom.xml", `<flink.version>([^<]+)`) + ", " + strings.Join(javaOptions, " ")},
		{Name: "NATS", Value: inRepository("go.mod", `nats-server/v2 v(\S+)`)},
		{Name: "topics", Value: fmt.Sprintf("%d partitions, %s; the desk one has %d ticks, the standard one %d", workload.Partitions, h.codec, h.scaled(deskTicks), h.scaled(standardTicks))},
		{Name: "checkpoints", Value: "every " + checkpointEvery.String()},
		{Name: "repetitions", Value: fmt.Sprint(h.reps)},
		{Name: "profiler running", Value: fmt.Sprint(h.profile)},
	}
}

// find returns the first group of the pattern's first match in a file.
func find(path, pattern string) string {
	content, _ := os.ReadFile(path) // a missing file has no match
	if match := regexp.MustCompile(pattern).FindSubmatch(content); match != nil {
		return string(match[1])
	}
	return "unknown"
}
