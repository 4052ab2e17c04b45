//go:build integration && unix

package fault

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

// drain waits until the group has committed the whole topic, and stops it.
func (c *cluster) drain() {
	ctx, began := c.t.Context(), time.Now()
	check(c.t, c.kafka.Admin(func(admin *kadm.Client) error {
		return testbed.Until(ctx, func() error {
			c.expireGhosts(began)
			ends, err1 := admin.ListEndOffsets(ctx, topic)
			committed, err2 := admin.FetchOffsets(ctx, group)
			err := errors.Join(err1, err2, ends.Error())
			for partition := range int32(partitions) {
				if at, end := committed[topic][partition].At, ends[topic][partition].Offset; at != end {
					err = errors.Join(err, fmt.Errorf("partition %d is committed at %d of %d", partition, at, end))
				}
			}
			return err
		})
	}))
	c.checkAlive()
	for len(c.running) > 0 {
		c.leave()
	}
}

// steady returns the alerts of the steady rules by partition. It checks that
// the alerts of all rules come in order and once.
func (c *cluster) steady(what string, lines []string) (alerts [partitions][]string) {
	var last [partitions]alert.Place
	ids, closedTogether := map[alert.ID]bool{}, false
	for _, line := range lines {
		a, err := alert.Parse([]byte(line))
		check(c.t, err)
		p := a.Position.Source.Partition
		// The JSON does not say which alerts have a symbol in their place, so places may tie.
		order := a.Place().Compare(last[p])
		if order < 0 || ids[a.ID] {
			c.t.Fatalf("%s, partition %d: the alert at %v follows that at %v, or is a repeat", what, p, a.Place(), last[p])
		}
		last[p], ids[a.ID], closedTogether = a.Place(), true, closedTogether || order == 0
		if !strings.HasSuffix(a.Rule, changing) {
			alerts[p] = append(alerts[p], line)
		}
	}
	if !closedTogether {
		c.t.Errorf("%s: no record closed the bars of several symbols", what)
	}
	return alerts
}

func (c *cluster) stored() (lines []string) {
	done := errors.New("done")
	err := c.conn.Follow(c.t.Context(), sink.LiveNames.Stream, sink.Query{Since: time.Unix(1, 0)}, func(json []byte, more bool) error {
		if lines = append(lines, string(json)); !more {
			return done
		}
		return nil
	})
	if !errors.Is(err, done) {
		c.t.Fatal(err)
	}
	return lines
}

// compareWithReplay wants the same bytes in the same order for each partition,
// and so for each symbol. It returns the number of alerts.
func (c *cluster) compareWithReplay() (n int) {
	c.writeRules(steadyRules)
	stdout, stderr, code := testbed.Run(c.t, testbed.Command(testbed.Binary(c.t),
		"replay", "--brokers", c.kafka.Addr(), "--topic", topic, "--rules", c.rulesFile(), "--output", "json"))
	if code != 0 {
		c.t.Fatalf("replay: %s", stderr)
	}
	lines := strings.Split(strings.TrimSpace(stdout), "\n")
	c.checkEveryRuleFired(lines)
	replayed := c.steady("the replay", lines)
	for p, got := range c.steady("the stream", c.stored()) {
		want := replayed[p]
		if n += len(want); slices.Equal(got, want) {
			continue
		}
		i := 0
		for i < min(len(got), len(want)) && got[i] == want[i] {
			i++
		}
		c.t.Errorf("partition %d: the stream has %d alerts and the replay %d. They part at number %d:\nstream: %s\nreplay: %s",
			p, len(got), len(want), i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
	}
	return n
}

// checkEveryRuleFired wants alerts of each steady rule, and of a breakout in
// each direction that it can take. A silent rule would test nothing.
func (c *cluster) checkEveryRuleFired(lines []string) {
	fired := map[string]int{}
	for _, line := range lines {
		a, err := alert.Parse([]byte(line))
		check(c.t, err)
		fired[strings.TrimSpace(a.Rule+" "+a.Direction)]++
	}
	c.t.Logf("alerts by rule: %v", fired)
	all, err := rules.Parse("rules.yaml", []byte(steadyRules))
	check(c.t, err)
	for _, rule := range all {
		for _, direction := range rule.Directions() {
			if name := strings.TrimSpace(rule.Name + " " + direction); fired[name] == 0 {
				c.t.Errorf("%s never fired", name)
			}
		}
	}
}

// checkLogs wants no false alarm: none of the faults loses anything.
func (c *cluster) checkLogs() {
	reloads := 0
	for _, p := range c.started {
		reloads += strings.Count(p.Stderr(), `"rules reloaded"`)
		for line := range strings.Lines(p.Stderr()) {
			if strings.Contains(line, `"level":"error"`) && strings.Contains(line, `"cause"`) {
				c.t.Errorf("an incident was reported: %s", line)
			}
		}
	}
	if reloads == 0 {
		c.t.Error("no instance ever reloaded its rules")
	}
}
