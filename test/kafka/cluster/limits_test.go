//go:build integration && unix

package cluster_test

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"ctwatch/internal/testbed"
)

var (
	lagMetric   = regexp.MustCompile(`(?m)^ctwatch_lag_records\S* (\S+)`)
	ticksMetric = regexp.MustCompile(`(?m)^ctwatch_ticks_total\S* (\S+)`)
)

func TestQuota(t *testing.T) {
	const dips = 4000 // about 1 MB, of which the quota lets half pass at once
	s := newScenario(t, 1)
	s.dips(0, 0, dips)
	s.check(s.kafka.Admin(func(admin *kadm.Client) error {
		var entries []kadm.AlterClientQuotaEntry
		for _, name := range []string{s.topic + "-run", s.topic + "-replay"} {
			entries = append(entries, kadm.AlterClientQuotaEntry{
				Entity: kadm.ClientQuotaEntity{{Type: "client-id", Name: &name}}, Ops: []kadm.AlterClientQuotaOp{{Key: "consumer_byte_rate", Value: 50_000}},
			})
		}
		_, err := admin.AlterClientQuotas(s.Context(), entries)
		return err
	}))
	s.place(s.topic, 0, 1, 2) // a later change, so the leader knows of the quota by now
	replay := testbed.Start(s, s.command("replay", "--kafka-client-id", s.topic+"-replay", "--output", "json"))
	i := s.start("run")
	i.awaitReady()
	s.until(func() error {
		_, page, err := i.run.Get(s.Context(), "/metrics")
		lag, ticks := lagMetric.FindStringSubmatch(page), ticksMetric.FindStringSubmatch(page)
		if lag == nil || ticks == nil || lag[1] != "0" {
			return cmp.Or(err, fmt.Errorf("lag %v", lag))
		}
		// Asked again, since a page is not all of one moment.
		if _, page, err = i.run.Get(s.Context(), "/metrics"); err == nil && ticksMetric.FindStringSubmatch(page)[1] == ticks[1] && ticks[1] != fmt.Sprint(5*dips) {
			s.Fatalf("the lag is 0 after %s of %d ticks", ticks[1], 5*dips)
		}
		return err
	})
	i.hasAllAlerts()
	if code, _ := replay.Wait(s.Context()); code != 0 || !slices.Equal(symbolsIn(replay.Stdout()), s.written) {
		s.Errorf("replay: exit %d after %d alerts", code, len(symbolsIn(replay.Stdout())))
	}
	if !strings.Contains(i.run.Stderr(), "quota") {
		s.Error("the log does not mention the quota")
	}
}

// Azure Event Hubs has offered no more than these.
func TestOldVersionsOfFetch(t *testing.T) {
	s := newScenario(t, 1)
	s.dips(0, 0, 3)
	for version := int16(4); version <= 6; version++ {
		name := fmt.Sprint(s.topic, "-v", version)
		s.kafka.Links.LimitFetch(name, version)
		stdout, stderr, code := testbed.Run(s, s.command("replay", "--kafka-client-id", name, "--output", "json"))
		if code != 0 || !slices.Equal(symbolsIn(stdout), s.written) {
			s.Errorf("Fetch v%d: exit %d\n%s%s", version, code, stdout, stderr)
		}
	}
}

// The brokers take 50 connections from one address, those of their peers included.
func TestThousandPartitions(t *testing.T) {
	const partitions = 1000
	s := newScenario(t, 0)
	s.check(s.kafka.Admin(func(admin *kadm.Client) error {
		_, err := admin.CreateTopic(s.Context(), partitions, 1, nil, s.topic)
		return err
	}))
	t.Cleanup(func() { s.check(s.kafka.DeleteTopic(context.Background(), s.topic)) })
	s.dips(0, partitions-1, 1)
	i := s.start("a")
	i.awaitReady()
	i.hasAllAlerts()
	s.dips(0, 500, 1)
	i.hasAllAlerts()
	opened := i.opensNoConnection(7 * time.Second) // longer than from one checkpoint to the next
	s.Logf("%d connections in all", opened)
	if opened > 50*brokers {
		s.Errorf("%d connections were opened", opened)
	}
}
