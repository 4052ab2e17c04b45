//go:build integration && unix

package cluster_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

// The old leader would go on serving as a follower, until it stops replicating.
func TestPreferredLeaderElection(t *testing.T) {
	s := newScenario(t, 1)
	s.place(s.topic, 0, 1, 2)
	s.place(testbed.OffsetsTopic, 2, 1, 0)
	i := s.start("a")
	s.dips(0, 0, 3)
	i.hasAllAlerts()
	s.place(s.topic, 1, 0, 2)
	s.dips(1, 0, 3)
	i.hasAllAlerts()
	s.kafka.Links.Isolate(0)
	s.awaitWithout(0, 1)
	s.dips(1, 0, 3)
	i.hasAllAlerts()
	i.hasNoIncident()
}

func TestRestartMeetsADeposedLeader(t *testing.T) {
	s := newScenario(t, 1)
	s.place(s.topic, 0, 1, 2)
	s.place(testbed.OffsetsTopic, 2, 1, 0)
	i := s.start("a", "--kafka-timeout", "5s")
	s.dips(0, 0, 3)
	i.hasAllAlerts()
	s.signal(0, syscall.SIGSTOP)
	s.kafka.Links.Isolate(0)
	s.awaitWithout(0, 1)
	s.dips(1, 0, 235)
	i.hasAllAlerts()
	i.stop()
	s.signal(0, syscall.SIGCONT)
	i.restart()
	i.awaitReady()
	i.hasNoIncident()
	s.dips(1, 0, 3)
	i.hasAllAlerts()
	i.hasNoIncident()
}

// The broker still believes that it leads the partition and coordinates the group.
func TestLeaderDeposedUnderARunningInstance(t *testing.T) {
	s := newScenario(t, 1)
	s.place(s.topic, 0, 1, 2)
	s.place(testbed.OffsetsTopic, 0, 1, 2)
	i := s.start("a", "--checkpoint-interval", "500ms")
	s.dips(0, 0, 3)
	i.hasAllAlerts()
	s.kafka.Links.Isolate(0)
	s.awaitWithout(0, 1)
	s.dips(1, 0, 3)
	i.hasAllAlerts()
	i.hasNoIncident()

	client, err := s.kafka.Client(kgo.SeedBrokers(s.kafka.Brokers[1]))
	s.check(err)
	defer client.Close()
	s.until(func() error {
		offsets, err := kadm.NewClient(client).FetchOffsets(s.Context(), i.name)
		if got := offsets[s.topic][0]; err == nil && (got.At != 30 || got.LeaderEpoch < 1) {
			err = fmt.Errorf("the new coordinator has %+v, want offset 30 and the new leader's epoch", got)
		}
		return err
	})
}

func TestNotReadyWhileOnlyADeposedLeaderAnswers(t *testing.T) {
	s := newScenario(t, 1)
	s.place(s.topic, 0, 1, 2)
	s.place(testbed.OffsetsTopic, 0, 1, 2)
	i := s.start("a")
	i.awaitReady()
	s.kafka.Links.Disconnect(i.name, 1)
	s.kafka.Links.Disconnect(i.name, 2)
	s.kafka.Links.Isolate(0)
	s.awaitWithout(0, 1)
	s.dips(1, 0, 3)
	i.awaitNotReady("only one of Kafka's brokers answers")
	s.kafka.Links.Heal()
	i.hasAllAlerts()
	i.awaitReady()
	i.hasNoIncident()
}

// By the time that each instance looks, the log is longer than it was.
func TestUncleanElection(t *testing.T) {
	s := newScenario(t, 1, "unclean.leader.election.enable=true", "min.insync.replicas=1")
	s.place(s.topic, 0, 1)
	s.place(testbed.OffsetsTopic, 2, 1, 0)
	s.dips(0, 0, 2)
	s.kafka.Links.Isolate(1)
	s.awaitWithout(1, 0)
	// The last has no checkpoint of what is lost; only its alerts know the epoch.
	frozen, stopped, killed := s.start("frozen", "--session-timeout", "2m"), s.start("stopped"), s.start("killed", "--checkpoint-interval", "1h", "--session-timeout", "2s")
	all := []*instance{frozen, stopped, killed}
	s.dips(0, 0, 80)
	for _, i := range all {
		i.hasAllAlerts()
	}
	s.check(frozen.run.Signal(syscall.SIGSTOP))
	stopped.stop()
	killed.run.Kill()

	s.signal(0, syscall.SIGSTOP)
	s.kafka.Links.Heal()
	s.awaitWithout(0, 2)
	s.dips(2, 0, 100)
	s.check(frozen.run.Signal(syscall.SIGCONT))
	stopped.restart()
	killed.restart()
	for _, i := range all {
		i.hasAllAlerts()
		if lines := i.incidents(); len(lines) != 1 || !strings.Contains(lines[0], `"cause":"log_truncated"`) || !strings.Contains(lines[0], `"end":10,`) {
			s.Errorf("%s reports %q, want log_truncated at offset 10", i.name, lines)
		}
	}
}

func TestFrozenCoordinatorAndFirstBroker(t *testing.T) {
	const session = 10 * time.Second
	s := newScenario(t, 1)
	s.place(s.topic, 1, 2)
	s.place(testbed.OffsetsTopic, 0, 1, 2)
	s.dips(1, 0, 1)
	i := s.start("a", "--session-timeout", session.String())
	i.awaitReady()
	s.signal(0, syscall.SIGSTOP)
	frozen := time.Now()
	// It ends only if it does not wait for the first broker's answer.
	replay := testbed.Start(s, s.command("replay", "--kafka-timeout", "1h"))
	s.check(s.kafka.AwaitFenced(s.Context(), 0, 1))
	for time.Since(frozen) < session+session/2 {
		s.dips(1, 0, 1)
		i.hasAllAlerts()
	}
	if n := strings.Count(i.run.Stderr(), `"message":"reading"`); n != 1 {
		s.Errorf("the partition was stopped, and started %d times in all", n)
	}
	s.until(func() error {
		select {
		case <-replay.Exited():
			return nil
		default:
			return fmt.Errorf("replay still waits: %s", replay.Stderr())
		}
	})
	if code, err := replay.Wait(s.Context()); code != 0 {
		s.Errorf("replay: exit %d, %v", code, err)
	}
}
