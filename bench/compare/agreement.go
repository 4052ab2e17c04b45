package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// agreementCheck runs a Flink job and ctwatch over one topic that is rich in
// matches, and compares their alerts.
type agreementCheck struct {
	peer, job string
	rules     ruleSet
	market    func([]*rules.Rule) func() tick.Tick
	ticks     int
	kinds     []string // each must come up at least fewestAlerts times
}

const fewestAlerts = 200

var agreementChecks = []agreementCheck{
	{flinkDesk, "desk", deskRules(5000), fewDeskSymbols, 1_000_000, []string{matchers.Exact.String(), matchers.Mismatch.String()}},
	{flinkScan, "scan", mixedRules, halfPlanted, 200_000, matchers.KindNames},
	{flinkCEP, "cep", exactRule, halfPlanted, 60_000, []string{matchers.Exact.String()}},
}

// fewDeskSymbols gives each symbol ticks enough to match at coarse scales too.
func fewDeskSymbols([]*rules.Rule) func() tick.Tick { return workload.NewDeskMarket(8, 2).Next }

func halfPlanted(all []*rules.Rule) func() tick.Tick { return newPlanter(all, 2).next }

func (c agreementCheck) run(ctx context.Context, h *harness) results.Agreement {
	outcome := results.Agreement{Peer: c.peer, Ticks: c.ticks, Alerts: map[string]int{}}
	_, err := h.attempt(ctx, trial{name: "agreement-" + c.job, run: func(ctx context.Context, a *attempt) (results.Sample, error) {
		return nil, c.compare(ctx, a, outcome.Alerts)
	}})
	if err != nil {
		outcome.Error = err.Error()
	}
	return outcome
}

func (c agreementCheck) compare(ctx context.Context, a *attempt, counts map[string]int) error {
	all, err := c.rules.parse()
	if err != nil {
		return err
	}
	t, err := prepare(a.harness, "filling a topic for "+c.peer, func(ctx context.Context) (*topic, error) {
		return a.fill(ctx, a.unique(), c.ticks, c.market(all))
	})
	if err != nil {
		return err
	}
	theirs, err := c.flinkAlerts(ctx, a, t)
	if err != nil {
		return err
	}
	ours, err := c.ctwatchAlerts(ctx, a, t, counts)
	if err != nil {
		return err
	}
	for _, kind := range c.kinds {
		if counts[kind] < fewestAlerts {
			return fmt.Errorf("%d %s alerts are too few to show agreement", counts[kind], kind)
		}
	}
	return sameAlerts(ours, theirs)
}

// ctwatchAlerts returns the alerts of a replay, spelled as the Flink jobs spell theirs.
func (c agreementCheck) ctwatchAlerts(ctx context.Context, a *attempt, t *topic, counts map[string]int) (lines []string, err error) {
	path, err := a.writeFile("rules.yaml", c.rules())
	if err != nil {
		return nil, err
	}
	ctx, cancel := a.limit(ctx)
	defer cancel()
	out, err := output(ctx, a.dir, a.program("ctwatch"), append([]string{"replay"}, t.args("--rules", path, "--output", "json")...)...)
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(out) {
		found, err := alert.Parse(line)
		if err != nil {
			return nil, err
		}
		counts[found.Kind.String()]++
		lines = append(lines, fmt.Sprintln(found.Rule, found.Symbol, found.Time, found.Kind, found.At, found.Scale))
	}
	return lines, nil
}

func (c agreementCheck) flinkAlerts(ctx context.Context, a *attempt, t *topic) (lines []string, err error) {
	args, err := a.flinkArgs(c.job, t, c.rules)
	if err != nil {
		return nil, err
	}
	ctx, cancel := a.limit(ctx)
	defer cancel()
	flink, err := a.startProbed(ctx, "java", append(args, "--bounded")...)
	if err != nil {
		return nil, err
	}
	if err := flink.wait(ctx); err != nil {
		return nil, err
	}
	files, _ := filepath.Glob(filepath.Join(a.dir, "alerts-*")) // the pattern is well-formed
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		lines = slices.AppendSeq(lines, strings.Lines(string(content)))
	}
	return lines, nil
}

// sameAlerts compares two lists of alerts in any order, repeats included.
func sameAlerts(ours, theirs []string) error {
	slices.Sort(ours)
	slices.Sort(theirs)
	i := 0
	for i < len(ours) && i < len(theirs) && ours[i] == theirs[i] {
		i++
	}
	const message = "ctwatch has %d alerts and the peer %d; only %s has %q"
	switch {
	case i < len(ours) && (i == len(theirs) || ours[i] < theirs[i]):
		return fmt.Errorf(message, len(ours), len(theirs), "ctwatch", strings.TrimSpace(ours[i]))
	case i < len(theirs):
		return fmt.Errorf(message, len(ours), len(theirs), "the peer", strings.TrimSpace(theirs[i]))
	}
	return nil
}
