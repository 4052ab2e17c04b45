package live

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/sink"
	"ctwatch/internal/tick"
)

func TestStateMovesWithItsPartitionAndBack(t *testing.T) {
	r := newRig(t, 2)
	both := func(price int) {
		r.ticks(0, "A", price)
		r.ticks(1, "B", price)
	}
	both(1)
	first := r.start().hasRead(2)
	second := r.start()
	second.shows("partitions 1")
	both(2)
	second.hasRead(1).stop()
	both(3)
	r.expect("rise A 2", "rise B 2")
	first.hasRead(5).shows("partitions 2", incidents("split_symbol", 0))
}

func TestStrayClaimIsTakenBack(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2)
	i := r.start(often).hasRead(2)
	_, err := checkpoint.NewStore(r.conn, sink.LiveNames.Stream, 0).Claim(t.Context(), tick.Source{Topic: "ticks"}, "desk", false)
	check(t, err)
	i.logs("another instance has claimed")
	r.ticks(0, "A", 3)
	r.expect("rise A 2")
}

func TestTwoGroupsOnTheSameSubjects(t *testing.T) {
	r := newRig(t, 1)
	other := func(c *Config) { c.Group.ID = "other" }
	r.ticks(0, "A", 1, 2, 3, 0, 1)
	first := r.start().hasRead(5)
	r.start(other).fails(checkpoint.ErrOtherGroup)
	check(t, first.Ready())
	first.stop()

	r.ticks(0, "A", 2)
	r.start(other, func(c *Config) { c.TakeOver = true }).hasRead(1)
	r.expect("rise A 2", "rise A 5")
	r.start().fails(checkpoint.ErrOtherGroup)
	r.start(func(c *Config) { c.Names = sink.Names{Stream: "OWN", Prefix: "own"} }).ready()
}

func TestTopicsAndPartitionsThatComeLaterAreReadWhole(t *testing.T) {
	r := newRig(t, 1)
	two := func(c *Config) { c.Group.Topics, c.WaitForTopics = []string{"ticks", "late"}, true }
	i := r.start(latest, two, often)
	i.notReady(`waiting for the topic "late"`)
	check(t, r.kafka.CreateTopic(t.Context(), "late", 1))
	for price := range 3 {
		r.write(&kgo.Record{Topic: "late", Value: fmt.Appendf(nil, `{"symbol":"L","price":%d}`, price)})
	}
	r.expect("rise L 2")
	i.ready().stop()

	check(t, r.kafka.GrowTopic(t.Context(), "ticks", 2))
	r.ticks(1, "G", 1, 2, 3)
	r.start(latest, two)
	r.expect("rise L 2", "rise G 2")
}

func TestIdlePartitionIsSavedAndCommitted(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2)
	i := r.start(often)
	check(t, r.kafka.Admin(func(admin *kadm.Client) error {
		r.until(func() error {
			if offsets, _ := admin.FetchOffsets(t.Context(), "desk"); offsets["ticks"][0].At != 2 {
				return fmt.Errorf("committed %v", offsets)
			}
			return nil
		})
		return nil
	}))
	i.shows(`lag_records{partition="0",topic="ticks"} 0`, `symbols{partition="0",topic="ticks"} 1`)
	i.crash()
	r.ticks(0, "A", 3)
	r.start().hasRead(1)
	r.expect("rise A 2")
}

func TestSymbolOnSeveralPartitions(t *testing.T) {
	for _, instances := range []int{1, 2} {
		t.Run(fmt.Sprint("instances=", instances), func(t *testing.T) {
			r := newRig(t, 2)
			i := r.start(often)
			if instances == 2 {
				r.start(often).shows("partitions 1")
				i.shows("partitions 1")
			}
			for partition := range int32(2) {
				r.write(&kgo.Record{Partition: partition, Value: []byte(`{"symbol":"SPLIT","price":1}`)})
			}
			i.shows(incidents("split_symbol", 1))
			i.logs(`"symbol":"SPLIT"`)
		})
	}
}
