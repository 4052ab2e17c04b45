package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

// desk is the members of a group, and a record of who held what.
type desk struct {
	*bed
	session time.Duration
	windUp  func(claim *stream.Claim, cause error) // runs when a claim ends

	mu     sync.Mutex
	owners map[tick.Source]string
	starts int
}

func (b *bed) desk() *desk {
	return &desk{bed: b, session: time.Minute, owners: map[tick.Source]string{}}
}

// join starts a member, and returns it with a function that stops it.
func (d *desk) join(name string, topics ...string) (*stream.Group, func()) {
	group := d.dial().NewGroup(stream.GroupConfig{ID: d.topic, Topics: topics, SessionTimeout: d.session})
	ctx, cancel := context.WithCancel(d.ctx)
	var running sync.WaitGroup
	running.Go(func() {
		if err := group.Run(ctx, func(ctx context.Context, claim *stream.Claim) error { return d.hold(ctx, name, claim) }); err != nil {
			d.Errorf("%s: %v", name, err)
		}
	})
	stop := func() { cancel(); running.Wait() }
	d.Cleanup(stop)
	return group, stop
}

func (d *desk) hold(ctx context.Context, name string, claim *stream.Claim) error {
	d.mu.Lock()
	if owner := d.owners[claim.Source]; owner != "" {
		d.Errorf("%s is given %v, which %s still holds", name, claim.Source, owner)
	}
	d.owners[claim.Source] = name
	d.starts++
	d.mu.Unlock()
	<-ctx.Done()
	if d.windUp != nil {
		d.windUp(claim, context.Cause(ctx))
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.owners, claim.Source)
	return ctx.Err()
}

// await waits until the members hold these numbers of partitions, in rising
// order, and returns how many claims have been started.
func (d *desk) await(shares ...int) (starts int) {
	d.Helper()
	d.check(testbed.Until(d.ctx, func() error {
		d.mu.Lock()
		defer d.mu.Unlock()
		counts := map[string]int{}
		for _, owner := range d.owners {
			counts[owner]++
		}
		if starts = d.starts; !slices.Equal(slices.Sorted(maps.Values(counts)), shares) {
			return fmt.Errorf("shares are %v, want %v", counts, shares)
		}
		return nil
	}))
	return starts
}

func TestGroupMovesOnlyWhatItMust(t *testing.T) {
	onEachBroker(t, testbed.Options{Nodes: 3}, func(b *bed) {
		other := b.topic + "-fx"
		b.create(4)
		b.check(b.kafka.CreateTopic(b.ctx, other, 2))
		d := b.desk()
		first, _ := d.join("first", b.topic, other)
		d.await(6)
		d.join("second", b.topic, other)
		d.await(3, 3)
		_, stop := d.join("third", b.topic, other)
		d.await(2, 2, 2)
		stop()
		if starts := d.await(3, 3); starts != 6+3+2+2 {
			b.Errorf("%d claims were started, want 13", starts)
		}
		b.check(testbed.Until(b.ctx, first.Err))
	})
}

func TestRevokedWorkMayOutlastTheSessionAndCommit(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(2)
		d := b.desk()
		d.session = 3 * time.Second
		moved := make(chan tick.Source, 1)
		d.windUp = func(claim *stream.Claim, cause error) {
			if errors.Is(cause, stream.ErrRevoked) {
				<-time.After(d.session + time.Second) // a slow checkpoint
				if err := claim.Commit(b.ctx, 42); err != nil {
					b.Error(err)
				}
				moved <- claim.Source
			}
		}
		client := b.dial()
		if offset, _, ok, err := client.Committed(b.ctx, b.topic, b.source(0)); ok || err != nil {
			b.Fatalf("a new group has offset %d, %v", offset, err)
		}
		d.join("first", b.topic)
		d.await(2)
		d.join("second", b.topic)
		d.await(1, 1)
		if offset, _, ok, err := client.Committed(b.ctx, b.topic, <-moved); offset != 42 || !ok || err != nil {
			b.Errorf("committed = %d, %v, %v; want 42", offset, ok, err)
		}
	})
}

func TestGroupFindsLateTopicsAndAddedPartitions(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		d := b.desk()
		group, _ := d.join("only", b.topic)
		b.check(testbed.Until(b.ctx, group.Err))
		b.create(2) // fails if joining has created it
		d.await(2)
		b.check(b.kafka.GrowTopic(b.ctx, b.topic, 5))
		if starts := d.await(5); starts != 5 {
			b.Errorf("%d claims were started for 5 partitions", starts)
		}
	})
}

func TestKafkasToolsSeeWhoOwnsWhat(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(3)
		d := b.desk()
		d.join("only", b.topic)
		d.await(3)
		b.check(b.kafka.Admin(func(admin *kadm.Client) error {
			groups, err := admin.DescribeGroups(b.ctx, b.topic)
			if assigned := groups.AssignedPartitions(); len(assigned[b.topic]) != 3 {
				b.Errorf("the group is described as holding %v", assigned)
			}
			return err
		}))
	})
}

func TestGroupRefusals(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		broken := errors.New("the work broke")
		run := func(session time.Duration) error {
			group := b.dial().NewGroup(stream.GroupConfig{ID: b.topic, Topics: []string{b.topic}, SessionTimeout: session})
			return group.Run(b.ctx, func(context.Context, *stream.Claim) error { return broken })
		}
		b.refused(run(50*time.Millisecond), "session timeout of 50ms", "group.min.session.timeout.ms")
		b.refused(run(0), broken.Error())

		b.writer().write("a")
		foreign := b.writer(kgo.ConsumerGroup(b.topic), kgo.ConsumeTopics(b.topic)).client
		b.check(foreign.PollFetches(b.ctx).Err())
		b.refused(run(0), "in use by another application")
	})
}

func TestMemberKeepsItsPartitionsThroughALongOutage(t *testing.T) {
	b := onFake(t, testbed.Options{Durable: true})
	b.create(2)
	d := b.desk()
	d.session = 2 * time.Second
	group, _ := d.join("only", b.topic)
	d.await(2)
	b.check(b.kafka.Stop())
	<-time.After(d.session + time.Second) // the outage
	b.refused(group.Err(), b.kafka.Addr())
	if starts := d.await(2); starts != 2 {
		b.Errorf("%d claims were started for 2 partitions", starts)
	}
	b.check(b.kafka.Start(b.ctx))
	b.check(testbed.Until(b.ctx, group.Err))
	d.await(2)
}

func TestDroppedMemberCannotCommitAndJoinsAgain(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	d := b.desk()
	d.session = 2 * time.Second // its old self must expire
	ended := make(chan error, 2)
	d.windUp = func(claim *stream.Claim, cause error) {
		if errors.Is(cause, stream.ErrLost) {
			ended <- claim.Commit(b.ctx, 1)
		}
	}
	d.join("only", b.topic)
	d.await(1)
	b.kafka.Fake().Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Heartbeat}, Err: kerr.UnknownMemberID})
	select {
	case err := <-ended:
		b.refused(err, stream.ErrLost.Error())
	case <-b.ctx.Done():
		b.Fatal("the claim outlives the membership")
	}
	b.check(testbed.Until(b.ctx, func() error {
		if d.await(1) < 2 {
			return errors.New("the partition has not come back")
		}
		return nil
	}))
}
