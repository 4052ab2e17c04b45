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
	"ctwatch/internal/tick"
)

const replayTicks = 10_000_000

// tickFile returns the path of a file, which is written when it is first asked for.
type tickFile func(*harness) (string, error)

func standardFile(h *harness) (string, error) {
	return h.writeTicks("standard.jsonl", workload.NewMarket(workload.Symbols, 1).Next)
}

func deskFile(h *harness) (string, error) {
	return h.writeTicks("desk.jsonl", workload.NewDeskMarket(workload.Symbols, 1).Next)
}

func (h *harness) writeTicks(name string, next func() tick.Tick) (string, error) {
	return prepare(h, "writing "+name, func(ctx context.Context) (string, error) {
		file, err := os.Create(filepath.Join(h.dir, name))
		if err != nil {
			return "", err
		}
		w := bufio.NewWriterSize(file, 1<<20)
		for range h.scaled(replayTicks) {
			t := next()
			_, _ = w.Write(append(t.AppendJSON(w.AvailableBuffer()), '\n')) // Flush reports a failure
		}
		return file.Name(), errors.Join(w.Flush(), file.Close(), syncToDisk(ctx, h.dir))
	})
}

// replayFile measures a whole "ctwatch replay", start-up included, confined to
// some cores. Every replay of the same file and rules must print the same bytes.
func replayFile(input tickFile, rules ruleSet, cores int) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		cpus, err := firstCPUs(cores)
		if err != nil {
			return nil, err
		}
		file, err := input(a.harness)
		if err != nil {
			return nil, err
		}
		content := rules()
		path, err := a.writeFile("rules.yaml", content)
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
		cmd := testbed.Command("taskset", "--cpu-list", cpus, a.program("ctwatch"), "replay", file, "--rules", path, "--output", "json")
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
		key, hash := file+string(content), sha256.Sum256(printed)
		if first, ok := a.replayed[key]; ok && first != hash {
			return nil, errors.New("the output differs from that of the first replay with these rules")
		}
		a.replayed[key] = hash
		sample[results.AlertsPerMillion] = 1e6 * float64(bytes.Count(printed, []byte("\n"))) / ticks
		return sample, nil
	}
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
