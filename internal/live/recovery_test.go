package live

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/sink"
	"ctwatch/internal/tick"
)

func TestRestartKeepsShapesAndCooldowns(t *testing.T) {
	r := newRig(t, 1)
	cooling := func(c *Config) {
		c.Program = program(t, "rules:\n  - {name: rise, pattern: [1, 2, 3], cooldown: 87600h}")
	}
	r.ticks(0, "COOL", 1, 2, 3)
	r.ticks(0, "HALF", 1, 2)
	r.start(cooling).hasRead(5).stop()
	r.ticks(0, "COOL", 0, 1, 2)
	r.ticks(0, "HALF", 3)
	r.start(cooling).hasRead(4).stop()
	r.expect("rise COOL 2", "rise HALF 8")
}

func TestCrashBeforeTheFirstCheckpointKeepsTheStart(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "OLD", 1, 2, 3)
	first := r.start(latest).ready()
	r.ticks(0, "A", 1, 2, 3)
	r.ticks(0, "B", 1, 2)
	r.expect("rise A 5")
	first.crash()
	r.ticks(0, "B", 3)
	r.start(latest).hasRead(6).stop()
	r.expect("rise A 5", "rise B 8")
}

func TestAbsentNATSHoldsTheReaderBack(t *testing.T) {
	r := newRig(t, 1)
	r.nats.Close()
	i := r.start(latest)
	i.notReady("not connected to NATS")
	i.logs("trying again")
	r.ticks(0, "EARLY", 1, 2, 3)
	r.startNATS()
	r.expect("rise EARLY 2")

	r.nats.Close()
	const n = 3 * maxDeliveries * deliveryAlerts
	prices := make([]int, 2*n+1)
	for k := range prices {
		prices[k] = k
	}
	r.ticks(0, "FLOOD", prices...)
	i.notReady("not connected to NATS")
	r.until(func() error {
		if s := i.Status(); s.Lag < n/2 {
			return fmt.Errorf("status %+v", s)
		}
		return nil
	})
	r.startNATS()
	i.ready().hasRead(len(prices) + 3).stop()
	stream, err := r.conn.JetStream.Stream(t.Context(), sink.LiveNames.Stream)
	check(t, err)
	if held := stream.CachedInfo().State.Msgs; held != n+1 {
		t.Errorf("%d alerts, want %d", held, n+1)
	}
}

func TestNATSLosesItsStoreUnderAnInstance(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2, 3)
	r.ticks(0, "B", 1, 2)
	i := r.start(often).hasRead(5)
	r.expect("rise A 2")
	r.nats.Close()
	r.store.Dir = t.TempDir()
	r.startNATS()
	i.shows(incidents("state_lost", 1))
	i.stop()
	r.ticks(0, "B", 3)
	r.start()
	r.expect("rise B 5")
}

func TestNATSLosesItsStoreBetweenRuns(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2, 3)
	r.start().hasRead(3).stop()
	r.nats.Close()
	r.store.Dir = t.TempDir()
	r.startNATS()
	r.ticks(0, "B", 1, 2, 3)
	r.start(latest).shows(incidents("state_lost", 1))
	r.expect("rise B 5")
}

func TestPurgedAlertsAreNotRepeated(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2, 3)
	r.start().hasRead(3).stop()
	check(t, r.conn.Purge(t.Context(), sink.LiveNames.Stream, "", 0))
	i := r.start().ready()
	i.shows(incidents("fence_missing", 0))
	i.crash()
	r.ticks(0, "B", 1, 2, 3)
	i = r.start().hasRead(3)
	i.shows(incidents("fence_missing", 1), `alerts_total{kind="exact",rule="rise"} 1`)
}

// twoCheckpoints leaves checkpoints at offsets 2 and 7. B is half formed in
// both, and the alert of A lies between them. It returns their chunks' subjects.
func twoCheckpoints(r *rig) (newest, older string) {
	r.ticks(0, "B", 1, 2)
	r.start().hasRead(2).stop()
	r.ticks(0, "A", 1, 2, 3)
	r.ticks(0, "C", 5, 4)
	r.start().hasRead(5).stop()
	heads, err := checkpoint.NewStore(r.conn, sink.LiveNames.Stream, 0).Heads(r.Context())
	check(r, err)
	r.ticks(0, "B", 3)
	r.ticks(0, "D", 1, 2, 3)
	const chunk = "ctwatch.state.CTWATCH_ALERTS.ticks-0.chunk.%s.0"
	return fmt.Sprintf(chunk, heads[0].Checkpoints[0].Name), fmt.Sprintf(chunk, heads[0].Checkpoints[1].Name)
}

func (r *rig) damage(subjects ...string) {
	for _, subject := range subjects {
		_, err := r.conn.Store(r.Context(), &nats.Msg{Subject: subject, Data: make([]byte, 4096)})
		check(r, err)
	}
}

func TestDamagedCheckpointFallsBack(t *testing.T) {
	r := newRig(t, 1)
	newest, _ := twoCheckpoints(r)
	r.damage(newest)
	r.start().hasRead(9).shows(incidents("checkpoint_damaged", 1), incidents("state_lost", 0))
	r.expect("rise A 4", "rise B 7", "rise D 10")
}

func TestBothCheckpointsDamaged(t *testing.T) {
	r := newRig(t, 1)
	r.damage(twoCheckpoints(r))
	r.start().hasRead(9).shows(incidents("checkpoint_damaged", 2), incidents("state_lost", 1))
	r.expect("rise A 4", "rise D 10")
}

func TestNewerStateIsRefusedAndKept(t *testing.T) {
	r := newRig(t, 1)
	claim, err := checkpoint.NewStore(r.conn, sink.LiveNames.Stream, 0).Claim(t.Context(), tick.Source{Topic: "ticks"}, "desk", false)
	check(t, err)
	check(t, claim.Save(t.Context(), checkpoint.Progress{}, []byte{99, 0, 0, 0, 0, 0}))
	for range 3 { // more often than checkpoints are kept
		r.start().fails(engine.ErrNewerSnapshot)
	}
}

func TestRetentionPassesTheCheckpoint(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2)
	r.start().hasRead(2).stop()
	r.ticks(0, "A", 0, 0, 0, 0, 0, 3, 4, 5)
	check(t, r.kafka.Truncate(t.Context(), "ticks", 0, 7))
	i := r.start().hasRead(3)
	i.shows(incidents("retention_passed", 1), `records_lost_total{topic="ticks"} 5`)
	i.logs("5 records were lost")
	r.expect("rise A 9") // and none at 7, across the gap
}

func TestRecreatedTopic(t *testing.T) {
	for _, running := range []bool{true, false} {
		t.Run(fmt.Sprint("running=", running), func(t *testing.T) {
			r := newRig(t, 1)
			i := r.start(latest).ready()
			r.ticks(0, "A", 9, 1, 2, 3)
			r.expect("rise A 3")
			if !running {
				i.stop()
			}
			check(t, r.kafka.DeleteTopic(t.Context(), "ticks"))
			check(t, r.kafka.CreateTopic(t.Context(), "ticks", 1))
			r.ticks(0, "B", 1, 2, 3, 0, 0, 0) // longer than the old log
			if !running {
				i = r.start(latest)
			}
			r.expect("rise A 3", "rise B 2")
			i.shows(incidents("topic_recreated", 1))
			i.crash()
			r.start(latest).hasRead(6).stop()
			r.expect("rise A 3", "rise B 2")
		})
	}
}

func TestDeletedTopic(t *testing.T) {
	r := newRig(t, 1)
	i := r.start(often).ready()
	check(t, r.kafka.DeleteTopic(t.Context(), "ticks"))
	i.notReady(`waiting for the topic "ticks"`)
	i.logs("has been deleted")
}

func TestLogCutBack(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2, 3)
	r.start().hasRead(3).stop()
	// kfake cannot lose a log's end, so move the checkpoint past it instead.
	claim, err := checkpoint.NewStore(r.conn, sink.LiveNames.Stream, 0).Claim(t.Context(), tick.Source{Topic: "ticks"}, "desk", false)
	check(t, err)
	progress := claim.Found[0].Progress
	progress.Next, progress.Published.Offset = 100, 99
	check(t, claim.Save(t.Context(), progress, nil))
	r.start().ready().shows(incidents("log_truncated", 1))
	r.ticks(0, "B", 1, 2, 3)
	r.expect("rise A 2", "rise B 5")
}

func TestKafkaOutage(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2)
	i := r.start().hasRead(2)
	check(t, r.kafka.Stop())
	i.notReady("Kafka")
	i.shows("ready 0")
	check(t, r.kafka.Start(t.Context()))
	r.ticks(0, "A", 3)
	r.expect("rise A 2")
	i.ready()
}
