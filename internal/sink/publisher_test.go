package sink

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/alert"
	"ctwatch/internal/tick"
)

var start = Mark{Epoch: 1, Place: alert.Place{Offset: -1}}

func stillOwned(context.Context) error { return nil }

func publisher(s *Stream, partition int) *Publisher {
	return s.Publisher(tick.Source{Topic: "ticks", Partition: partition}, start, stillOwned)
}

// publish sends all of alerts, and fails on anything but a refusal.
func publish(t testing.TB, p *Publisher, alerts []alert.Alert) (stored, refusals int) {
	t.Helper()
	for len(alerts) > 0 {
		done, left, err := p.Publish(t.Context(), alerts)
		if Refused(err) {
			refusals++
		} else if err != nil {
			t.Error(err)
			return stored, refusals
		}
		stored, alerts = stored+len(done), left
	}
	return stored, refusals
}

// expect checks that the stream holds the first n alerts of each partition, in order, and no more.
func expect(t *testing.T, conn *Conn, partitions, n int) {
	t.Helper()
	if held := must(conn.JetStream.Stream(t.Context(), LiveNames.Stream))(t).CachedInfo().State.Msgs; int(held) != partitions*n {
		t.Fatalf("the stream holds %d alerts, want %d", held, partitions*n)
	}
	next := make([]int64, partitions)
	for _, a := range follow(t, conn, always, partitions*n) {
		if p := a.Position.Source.Partition; a.Position.Offset != next[p] {
			t.Fatalf("partition %d has offset %d where %d belongs", p, a.Position.Offset, next[p])
		}
		next[a.Position.Source.Partition]++
	}
}

// bothWays runs a test with a sole writer's chains, and with batches.
func bothWays(t *testing.T, test func(t *testing.T, conn *Conn, open func() *Stream)) {
	for _, sole := range []bool{true, false} {
		t.Run(fmt.Sprint("sole=", sole), func(t *testing.T) {
			t.Parallel()
			url := startServer(t)
			test(t, connect(t, url), func() *Stream {
				s := connect(t, url).Stream(LiveNames, Storage{})
				s.SetSole(sole)
				return s
			})
		})
	}
}

// forgetIDs leaves the fence as the only defence, as after a long outage.
func forgetIDs(alerts []alert.Alert) []alert.Alert {
	for i := range alerts {
		for k := range alerts[i].ID {
			alerts[i].ID[k] = byte(rand.Uint32())
		}
	}
	return alerts
}

func TestPlainSubscriberSeesEachAlertOnce(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		stream := open()
		sub := must(conn.nats.SubscribeSync("ctwatch.alerts.>"))(t)
		must(conn.nats.RTT())(t)
		var wg sync.WaitGroup
		must(stream.Setup(t.Context()))(t)
		for partition := range 3 {
			wg.Go(func() {
				p, alerts := publisher(stream, partition), alertsOf(partition, 400, 7)
				for _, n := range []int{1, 3, 300, 1, 95} {
					if _, refusals := publish(t, p, alerts[:n]); refusals > 0 {
						t.Errorf("%d writes were refused", refusals)
					}
					alerts = alerts[n:]
				}
			})
		}
		wg.Wait()
		expect(t, conn, 3, 400)
		if seen, _, _ := sub.Pending(); seen != 1200 {
			t.Errorf("a plain subscriber saw %d messages", seen)
		}
	})
}

func TestRacingOwners(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		must(open().Setup(t.Context()))(t)
		var wg sync.WaitGroup
		for owner := range 3 {
			stream := open()
			sole := stream.tail.sole.Load()
			for partition := range 2 {
				wg.Go(func() {
					random := rand.New(rand.NewPCG(uint64(owner), uint64(partition)))
					p, alerts := publisher(stream, partition), alertsOf(partition, 500, 7)
					if owner == 0 {
						forgetIDs(alerts)
					}
					for len(alerts) > 0 {
						n := min(len(alerts), 1+random.IntN(2*alwaysBatch))
						stream.SetSole(sole) // however often it is proved wrong
						publish(t, p, alerts[:n])
						alerts = alerts[n:]
					}
				})
			}
		}
		wg.Wait()
		expect(t, conn, 2, 500)
	})
}

func TestLostReply(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		p, alerts := publisher(open(), 0), alertsOf(0, 60, 7)
		publish(t, p, alerts[:10])
		before, last := *p, p.stream.tail.last
		publish(t, p, alerts[10:40])
		*p, p.stream.tail.last = before, last
		if stored, refusals := publish(t, p, forgetIDs(alerts[10:])); stored != 20 || refusals != 1 {
			t.Errorf("stored %d after %d refusals, want 20 after 1", stored, refusals)
		}
		expect(t, conn, 1, 60)
	})
}

func TestWriteThatFailsHalfWay(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		stream := open()
		config := must(stream.Setup(t.Context()))(t)
		p, alerts := publisher(stream, 0), alertsOf(0, 50, 7)
		if err := p.Sync(t.Context()); err != nil {
			t.Fatal(err)
		}
		config.MaxMsgSize = 2000 // unknown to the publisher
		must(conn.JetStream.UpdateStream(t.Context(), config))(t)
		alerts[15].Pattern = make([]float64, 2000)
		if _, left, err := p.Publish(t.Context(), alerts); err == nil || len(left) != 50 {
			t.Fatalf("%d alerts left, error %v", len(left), err)
		}
		alerts[15].Pattern = nil
		publish(t, p, alerts)
		expect(t, conn, 1, 50)
	})
}

func TestPurgedFence(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		alerts, taken := alertsOf(0, 40, 7), errors.New("taken")
		old, owner := publisher(open(), 0), publisher(open(), 0)
		publish(t, old, alerts[:10])
		old.owned = func(context.Context) error { return taken }
		publish(t, owner, alerts[:30])
		if err := conn.Purge(t.Context(), LiveNames.Stream, "", 0); err != nil {
			t.Fatal(err)
		}
		var errs [2]error
		for i := range errs {
			_, _, errs[i] = old.Publish(t.Context(), forgetIDs(alerts[10:30]))
		}
		if !Refused(errs[0]) || !errors.Is(errs[1], taken) {
			t.Errorf("the old owner got %v", errs)
		}
		if stored, _ := publish(t, owner, alerts); stored != 10 {
			t.Errorf("the owner stored %d, want 10", stored)
		}
	})
}

func TestIDsThatNATSRemembers(t *testing.T) {
	bothWays(t, func(t *testing.T, conn *Conn, open func() *Stream) {
		stream, alerts := open(), alertsOf(0, 80, 7)
		config := must(stream.Setup(t.Context()))(t)
		config.Duplicates = time.Hour
		must(conn.JetStream.UpdateStream(t.Context(), config))(t)
		publish(t, publisher(stream, 0), alerts[40:])
		if err := conn.Purge(t.Context(), LiveNames.Stream, "", 0); err != nil {
			t.Fatal(err)
		}
		publish(t, publisher(stream, 0), alerts)
		expect(t, conn, 1, 40)
	})
}

// NATS answers the last message of a chain as a duplicate before it looks at
// what that message names, so the answer hides a break earlier in the chain.
func TestDuplicateAtTheEndOfABrokenChain(t *testing.T) {
	conn := connect(t, startServer(t))
	stream, alerts := conn.Stream(LiveNames, Storage{}), alertsOf(0, 80, 7)
	stream.SetSole(true)
	config := must(stream.Setup(t.Context()))(t)
	config.Duplicates = time.Hour
	must(conn.JetStream.UpdateStream(t.Context(), config))(t)
	publish(t, publisher(stream, 0), []alert.Alert{alerts[10], alerts[79]})
	if err := conn.Purge(t.Context(), LiveNames.Stream, "", 0); err != nil {
		t.Fatal(err)
	}
	publish(t, publisher(stream, 0), alerts)
	if held := must(stream.open(t.Context()))(t).State.Msgs; held != 78 {
		t.Errorf("the stream holds %d alerts, want all but the two that it had before", held)
	}
}

// The stream's last sequence stands for a partition's only while every message
// since is this process's.
func TestAnotherWriterBetweenTwoOfOurs(t *testing.T) {
	url := startServer(t)
	conn := connect(t, url)
	stream := conn.Stream(LiveNames, Storage{})
	stream.SetSole(true)
	old, alerts := publisher(stream, 0), alertsOf(0, 20, 7)
	publish(t, old, alerts[:10])
	publish(t, publisher(connect(t, url).Stream(LiveNames, Storage{}), 0), alerts)
	publish(t, publisher(stream, 1), alertsOf(1, 20, 7))
	publish(t, old, forgetIDs(alerts[10:]))
	expect(t, conn, 2, 20)
}

func TestBeforeFindsTheLastMatch(t *testing.T) {
	conn, random := connect(t, startServer(t)), rand.New(rand.NewPCG(1, 2))
	must(conn.Stream(LiveNames, Storage{}).Setup(t.Context()))(t)
	var want uint64
	for sequence := uint64(1); sequence < 150; sequence++ {
		subject := "ctwatch.alerts.other.x"
		if random.IntN(20) == 0 {
			subject = "ctwatch.alerts.ours.x"
		}
		must(conn.Store(t.Context(), &nats.Msg{Subject: subject}))(t)
		if m := must(conn.Before(t.Context(), LiveNames.Stream, "ctwatch.alerts.ours.>", sequence))(t); m == nil && want != 0 || m != nil && m.Sequence != want {
			t.Fatalf("before %d: got %v, want %d", sequence, m, want)
		}
		if subject == "ctwatch.alerts.ours.x" {
			want = sequence
		}
	}
}

func TestNewEpochStartsAgain(t *testing.T) {
	stream := connect(t, startServer(t)).Stream(LiveNames, Storage{})
	publish(t, publisher(stream, 0), alertsOf(0, 5, 1))
	p := publisher(stream, 0)
	p.mark.Epoch++
	if stored, _ := publish(t, p, forgetIDs(alertsOf(0, 3, 1))); stored != 3 {
		t.Errorf("stored %d, want 3", stored)
	}
}

func TestAlertOfANewerReleaseIsNoFence(t *testing.T) {
	conn := connect(t, startServer(t))
	stream := conn.Stream(LiveNames, Storage{})
	must(stream.Setup(t.Context()))(t)
	must(conn.Store(t.Context(), &nats.Msg{Subject: "ctwatch.alerts.ticks-0.x.y", Header: nats.Header{PositionHeader: {"3 ff 7 0 x y z"}}}))(t)
	if err := publisher(stream, 0).Sync(t.Context()); !errors.Is(err, ErrNoFence) {
		t.Error(err)
	}
}

// BenchmarkPublish shows what each fence costs as a partition's subjects grow.
func BenchmarkPublish(b *testing.B) {
	for _, size := range [][2]int{{100, 1}, {10_000, 1}, {250_000, 1}, {10_000, 240_000}} {
		subjects, others := size[0], size[1] // of this partition, and of the rest
		stream := connect(b, startServer(b)).Stream(LiveNames, Storage{})
		stream.SetSole(true)
		// The server cuts its search short if the partition has alerts in the
		// stream's first block of storage, so give that block to another.
		publish(b, publisher(stream, 1), alertsOf(1, max(20_000, others), others))
		p, alerts := publisher(stream, 0), alertsOf(0, max(subjects, maxWrite), subjects)
		publish(b, p, alerts)
		offset := int64(len(alerts))
		for _, sole := range []bool{true, false} {
			for _, n := range []int{1, maxWrite} {
				b.Run(fmt.Sprintf("subjects=%d+%d/sole=%t/alerts=%d", subjects, others, sole, n), func(b *testing.B) {
					stream.SetSole(sole)
					p.run, p.seen = 0, time.Time{}
					for b.Loop() {
						for i := range alerts[:n] {
							alerts[i].Position.Offset, offset = offset, offset+1
							alerts[i].ID = alerts[i].Identify()
						}
						publish(b, p, alerts[:n])
					}
					b.ReportMetric(float64(b.N*n)/b.Elapsed().Seconds(), "alerts/s")
				})
			}
		}
	}
}
