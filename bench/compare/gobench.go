package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"ctwatch/bench/results"
)

// benchmarkUnits are the figures taken from Go benchmarks.
var benchmarkUnits = map[string]results.Metric{
	"index-ns/tick":    results.IndexPerTick,
	"scan-ns/tick":     results.ScanPerTick,
	"engine-ns/tick":   results.EnginePerTick,
	"distance-ns/tick": results.DistancePerTick,
	"B/symbol":         results.BytesPerSymbol,
}

// goBenchmark runs one benchmark of a package, by its full name.
func goBenchmark(pkg, name string) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		folder := filepath.Join(a.root, pkg)
		tests, err := prepare(a.harness, "building the benchmarks of "+pkg, func(ctx context.Context) (string, error) {
			path := filepath.Join(a.harness.dir, filepath.Base(pkg)+".test")
			_, err := output(ctx, folder, "go", "test", "-c", "-o", path)
			return path, err
		})
		if err != nil {
			return nil, err
		}
		args := []string{"-test.bench=^" + strings.ReplaceAll(name, "/", "$/^") + "$", "-test.run=^$", "-test.benchtime=1x"}
		if a.profile {
			args = append(args, "-test.cpuprofile="+a.profilePath())
		}
		ctx, cancel := a.limit(ctx)
		defer cancel()
		out, err := output(ctx, folder, tests, args...)
		if err != nil {
			return nil, err
		}
		return parseBenchmark(name, out)
	}
}

func parseBenchmark(name string, out []byte) (results.Sample, error) {
	sample := results.Sample{}
	words := strings.Fields(string(out))
	for i := 1; i < len(words); i++ {
		if metric, ok := benchmarkUnits[words[i]]; ok {
			value, err := strconv.ParseFloat(words[i-1], 64)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			sample[metric] = value
		}
	}
	if len(sample) == 0 {
		return nil, fmt.Errorf("%s reported no figure%s", name, logTail(string(out)))
	}
	return sample, nil
}

// once is for a figure that does not vary. Later repetitions measure nothing.
func once(m measure) measure {
	done := false
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		if done {
			return results.Sample{}, nil
		}
		sample, err := m(ctx, a)
		done = err == nil
		return sample, err
	}
}
