//go:build unix

package live

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/sink"
)

const (
	jetStream   = "jetstream: {}\n"
	stateStream = "CTWATCH_ALERTS_STATE"
)

// rises is the records of so many alerts of the rule "rise".
func rises(symbol string, n int) []*kgo.Record {
	prices := make([]int, 2*n+1)
	for i := range prices {
		prices[i] = i
	}
	return records(symbol, prices...)
}

// longRule has a pattern of so many rising points.
func longRule(points int) string {
	pattern := make([]string, points)
	for i := range pattern {
		pattern[i] = fmt.Sprint(i)
	}
	return "  - {name: long, pattern: [" + strings.Join(pattern, ", ") + "]}\n"
}

const riseRule = "rules:\n  - {name: rise, pattern: [1, 2, 3]}\n"

// saves waits for the instance to write two more checkpoints.
func (i *instance) saves(s store) {
	i.desk.Helper()
	heads := map[uint64]bool{}
	i.desk.until(func() error {
		i.desk.Helper()
		i.desk.ticks("FLAT", 1)
		if m, _ := s.Last(i.desk.Context(), stateStream, "ctwatch.state.*.*.head"); m != nil {
			heads[m.Sequence] = true
		}
		if len(heads) < 3 {
			return fmt.Errorf("saw %d heads", len(heads))
		}
		return nil
	})
}

func TestFullStoreCostsOnlyTime(t *testing.T) {
	d := newDesk(t, 1)
	d.file("rules.yaml", riseRule+longRule(200))
	b := d.broker("jetstream: {max_file_store: 3MB}")
	s, i := d.store(b.address), d.run("--nats", b.address, "--checkpoint-interval", "100ms")
	var state []*kgo.Record // about 0.7 MB of it
	for symbol := range 320 {
		state = append(state, records(fmt.Sprint("S", symbol), slices.Repeat([]int{1, 2}, 100)...)...)
	}
	d.write(state...)
	i.hasRead(len(state)).saves(s)

	// These leave room for two checkpoints, and not for the third that a save needs.
	for n := range 40 {
		d.write(rises(fmt.Sprint("BURST", n), 45)...)
	}
	s.bodies(1800)
	i.saves(s)
	d.ticks("AFTER", 1, 2, 3)
	s.bodies(1801) // not the metric, which leaves out what a write stored before the store was full

	// And these fill the store.
	for n := range 60 {
		d.write(rises(fmt.Sprint("FLOOD", n), 45)...)
	}
	i.notReady("store is full")
	i.notReady("--retention-bytes")
	d.until(func() error {
		s.purge("")
		if last := s.info(sink.LiveNames.Stream).State.LastSeq; last != 1801+2700 {
			return fmt.Errorf("%d alerts were stored", last)
		}
		return nil
	})
	i.ready().saves(s)
}

func TestRestartSweepsAStoreFullOfChunks(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker("jetstream: {max_file_store: 1MB}")
	s, first := d.store(b.address), d.run("--nats", b.address)
	d.ticks("A", 1, 2)
	first.hasRead(2).stop()
	for n, err := 0, error(nil); !sink.Full(err); n++ { // as saves that a crash cut short leave them
		check(t, err)
		_, err = s.Store(d.Context(), &nats.Msg{Subject: fmt.Sprintf("ctwatch.state.CTWATCH_ALERTS.ticks-0.chunk.LEFT%d.0", n), Data: make([]byte, 256<<10)})
	}
	d.ticks("A", 3)
	d.run("--nats", b.address)
	s.holds("rise A")
}

func TestStrayMessagesArePassedOver(t *testing.T) {
	d := newDesk(t, 1)
	first := d.run("--checkpoint-interval", "1h")
	s := d.store(first.nats())
	stray := func(subjects ...string) {
		for _, subject := range subjects {
			_, err := s.Store(d.Context(), &nats.Msg{Subject: "ctwatch.alerts." + subject, Data: []byte(`{"test":true}`)})
			check(t, err)
		}
	}
	stray("ticks-0.test")
	d.ticks("A", 1, 2, 3)
	s.holds("rise A")
	stray("other", "ticks-0.rise.A", "other", "other", "ticks-0.test")
	first.Kill()
	d.ticks("B", 1, 2, 3)
	second := d.run()
	d.store(second.nats()).holds("rise A", "rise B")
	second.logged("a message that ctwatch did not write")
}

func TestDeadLetterIsCutToMaxPayload(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker(jetStream + "max_payload: 64KB")
	d.run("--nats", b.address, "--dead-letter", "ctwatch.rejects")
	d.write(kgo.KeyStringRecord("A", strings.Repeat("x", 70<<10)))
	s := d.store(b.address)
	d.until(func() error {
		m, err := s.Last(d.Context(), "CTWATCH_ALERTS_REJECTS", ">")
		if m == nil || len(m.Data) < 60<<10 || m.Header.Get("Ctwatch-Size") != "71680" {
			return fmt.Errorf("no dead letter of the record: %w", err)
		}
		return nil
	})
	d.ticks("A", 1, 2, 3)
	s.holds("rise A")
}

func TestRuleWhoseAlertCannotFitIsRefused(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker(jetStream + "max_payload: 16KB")
	i := d.run("--nats", b.address)
	d.file("rules.yaml", riseRule+longRule(512))
	i.logged(`rule \\"long\\" has about \d+ bytes, and NATS takes 16384; raise its max_payload.*not reloaded`)
	i.stop()
	d.refuses(d.runCommand("--nats", b.address), 1, `the rule "long"`)
}

func TestOversizedAlertWaitsForItsCauseToGo(t *testing.T) {
	for _, remedy := range []string{"limit", "rule"} {
		t.Run(remedy, func(t *testing.T) {
			d := newDesk(t, 1)
			d.file("rules.yaml", "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n"+longRule(250))
			b := d.broker(jetStream + "max_payload: 16KB")
			i := d.run("--nats", b.address)
			var long []*kgo.Record
			for price := range 250 { // with more digits than most prices have
				long = append(long, kgo.KeyStringRecord("A", fmt.Sprintf(`{"price":%d.12345678901,"time":1709303400123456789}`, 1000+price)))
			}
			d.write(long...)
			d.ticks("B", 3, 2, 1)
			i.notReady(`the rule "long"`)
			if remedy == "limit" {
				b.reload(jetStream + "max_payload: 64KB")
				d.store(b.address).holds("long A", "fall B")
			} else {
				d.file("rules.yaml", "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n")
				d.store(b.address).holds("fall B")
				i.incidents("alerts_lost", 1)
			}
			i.ready()
		})
	}
}

func TestLoweredMaxPayloadEndsTheRun(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker(jetStream)
	i := d.run("--nats", b.address, "--dead-letter", "ctwatch.rejects")
	b.reload(jetStream + "max_payload: 16KB")
	d.write(kgo.KeyStringRecord("A", strings.Repeat("x", 30<<10)))
	d.ticks("A", 1, 2, 3)
	if code, err := i.Wait(d.Context()); code != 1 || !strings.Contains(i.Stderr(), "Maximum Payload Violation") {
		t.Fatalf("exit code %d, %v", code, err)
	}
	d.run("--nats", b.address, "--dead-letter", "ctwatch.rejects")
	d.store(b.address).holds("rise A")
}

func TestPurgeAndKillIsAnIncident(t *testing.T) {
	for name, filter := range map[string]string{"all": "", "the latest": "ctwatch.alerts.*.*.B"} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, 1)
			b := d.broker(jetStream)
			s, first := d.store(b.address), d.run("--nats", b.address, "--checkpoint-interval", "1h")
			d.ticks("A", 1, 2, 3)
			d.ticks("B", 1, 2, 3)
			s.holds("rise A", "rise B")
			s.purge(filter)
			first.Kill()
			second := d.run("--nats", b.address)
			second.incidents("fence_missing", 1)
			second.incidents("alerts_lost", 0)
		})
	}
}

func TestRolledBackStreamIsAnIncident(t *testing.T) {
	for _, running := range []bool{true, false} {
		t.Run(fmt.Sprint("running=", running), func(t *testing.T) {
			d := newDesk(t, 1)
			b := d.broker(jetStream)
			s, i := d.store(b.address), d.run("--nats", b.address, "--checkpoint-interval", "100ms")
			files, backup := filepath.Join(b.dir, "jetstream", "$G", "streams", sink.LiveNames.Stream), t.TempDir()
			d.ticks("A", 1, 2, 3)
			s.holds("rise A")
			b.stop()
			check(t, os.CopyFS(backup, os.DirFS(files)))
			b.start(jetStream)
			d.ticks("B", 1, 2, 3)
			s.holds("rise A", "rise B")
			i.ready().saves(s)
			if !running {
				i.stop()
			}
			b.stop()
			check(t, os.RemoveAll(files))
			check(t, os.CopyFS(files, os.DirFS(backup)))
			b.start(jetStream)
			if !running {
				i = d.run("--nats", b.address)
			}
			i.incidents("alerts_lost", 1)
			i.logged(`"after_offset":2,"up_to_offset":`)
			d.ticks("C", 1, 2, 3)
			s.holds("rise A", "rise C")
			i.incidents("alerts_lost", 1)
		})
	}
}
