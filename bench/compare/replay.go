package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/prometheus/procfs"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
	"ctwatch/internal/testbed"
)

const replayTicks = 10_000_000

func (r *rig) standardFile() (string, error) {
	return prepare(r, "writing the file to replay", func(ctx context.Context) (string, error) {
		file, err := os.Create(filepath.Join(r.dir, "ticks.jsonl"))
		if err != nil {
			return "", err
		}
		w, market := bufio.NewWriterSize(file, 1<<20), workload.NewMarket(workload.Symbols, 1)
		for range r.scaled(replayTicks) {
			t := market.Next()
			_, _ = w.Write(append(t.AppendJSON(w.AvailableBuffer()), '\n')) // Flush reports a failure
		}
		return file.Name(), errors.Join(w.Flush(), file.Close(), settle(ctx, r.dir))
	})
}

// replayFile measures a whole "ctwatch replay", start-up included, confined to
// some cores. Every replay with the same rules must print the same bytes.
func replayFile(rules, cores int) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		args, err := a.replayArgs(rules, cores)
		if err != nil {
			return nil, err
		}
		// A pipe would keep the harness busy on the cores that are being measured.
		alerts, err := os.Create(filepath.Join(a.dir, "alerts.jsonl"))
		if err != nil {
			return nil, err
		}
		defer alerts.Close()
		ctx, cancel := a.limit(ctx)
		defer cancel()
		cmd := testbed.Command("taskset", args...)
		cmd.Stdout = alerts
		began := time.Now()
		replay, err := a.start(ctx, cmd)
		if err != nil {
			return nil, err
		}
		if err := replay.wait(ctx); err != nil {
			return nil, err
		}
		ticks := float64(a.scaled(replayTicks))
		sample := speed(ticks, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime(), time.Since(began))

		printed, err := os.ReadFile(alerts.Name())
		if err != nil {
			return nil, err
		}
		hash := sha256.Sum256(printed)
		if first, ok := a.replayed[rules]; ok && first != hash {
			return nil, errors.New("the output differs from that of the first replay with these rules")
		}
		a.replayed[rules] = hash
		sample[results.AlertsPerMillion] = 1e6 * float64(bytes.Count(printed, []byte("\n"))) / ticks
		return sample, nil
	}
}

// replayArgs are taskset's arguments.
func (a *attempt) replayArgs(rules, cores int) ([]string, error) {
	cpus, err := firstCPUs(cores)
	if err != nil {
		return nil, err
	}
	file, err := a.standardFile()
	if err != nil {
		return nil, err
	}
	path, err := a.writeFile("rules.yaml", workload.RulesYAML(rules))
	return []string{"--cpu-list", cpus, a.program("ctwatch"), "replay", file, "--rules", path, "--output", "json"}, err
}

// firstCPUs lists n of the processors that this process may use.
func firstCPUs(n int) (string, error) {
	self, err := procfs.Self()
	if err != nil {
		return "", err
	}
	status, err := self.NewStatus()
	if err != nil {
		return "", err
	}
	if len(status.CpusAllowedList) < n {
		return "", skipped(fmt.Sprintf("it needs %d cores", n))
	}
	var list []string
	for _, cpu := range status.CpusAllowedList[:n] {
		list = append(list, fmt.Sprint(cpu))
	}
	return strings.Join(list, ","), nil
}
