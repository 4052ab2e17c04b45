package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"testing"
	"testing/synctest"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/tick"
)

// testAnswer is what a broker says of a topic with one partition, and whom it lists.
type testAnswer struct {
	from, leader, epoch int32
	id                  byte // 0 if the topic does not exist
	listed              []int32
}

func (w testAnswer) reply(t *testing.T) metadataReply {
	topic := kmsg.MetadataResponseTopic{Topic: new("ticks"), TopicID: [16]byte{w.id}, Partitions: []kmsg.MetadataResponseTopicPartition{{Leader: w.leader, LeaderEpoch: w.epoch}}}
	if w.id == 0 {
		topic.ErrorCode = 3
	}
	response := &kmsg.MetadataResponse{Version: 10, Topics: []kmsg.MetadataResponseTopic{topic}}
	for _, id := range w.listed {
		response.Brokers = append(response.Brokers, kmsg.MetadataResponseBroker{NodeID: id, Host: "b", Port: id})
	}
	return metadataReply{address: fmt.Sprint("b:", w.from), response: decode[*metadataResponse](t, response)}
}

func TestOlderMetadataIsNotBelieved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &Client{config: Config{Timeout: DefaultTimeout}, seed: maphash.MakeSeed(), topics: map[string]*topicView{}, leadersChanged: make(chan struct{})}
		c.addReader("ticks", 1)
		all, without1 := []int32{1, 2, 3}, []int32{2, 3}
		for _, step := range []struct {
			name    string
			after   time.Duration
			answers []testAnswer
			seen    int32 // by a checkpoint
			leader  string
			id      byte
		}{
			{"the first answer", 0, []testAnswer{{1, 1, 4, 7, all}}, 0, "b:1", 7},
			{"a checkpoint knows better", 0, []testAnswer{{1, 1, 4, 7, all}}, 5, "", 7},
			{"the latest of several", 0, []testAnswer{{1, 1, 4, 7, all}, {2, 2, 5, 7, all}, {3, 1, 4, 7, all}}, 5, "b:2", 7},
			{"a lower epoch", 0, []testAnswer{{1, 1, 4, 7, all}}, 0, "b:2", 7},
			{"however long one broker gives it", time.Hour, []testAnswer{{1, 1, 4, 7, all}}, 0, "b:2", 7},
			{"one broker has another id", 0, []testAnswer{{1, 1, 9, 6, all}}, 0, "b:2", 7},
			{"one broker has no such topic", 0, []testAnswer{{1, 0, 0, 0, all}}, 0, "b:2", 7},
			{"two disagree on the id", 0, []testAnswer{{2, 2, 5, 7, all}, {3, 3, 0, 8, all}}, 0, "b:2", 7},
			{"all but one that is fenced have a new id", 0, []testAnswer{{1, 2, 5, 7, all}, {2, 3, 3, 8, without1}}, 0, "b:3", 8},
			{"all give a lower epoch", 0, []testAnswer{{2, 2, 1, 8, without1}, {3, 2, 1, 8, without1}}, 3, "b:3", 8},
			{"and keep giving it", time.Minute, []testAnswer{{2, 2, 1, 8, without1}, {3, 2, 1, 8, without1}}, 3, "b:2", 8},
		} {
			time.Sleep(step.after)
			var replies []metadataReply
			for _, w := range step.answers {
				replies = append(replies, w.reply(t))
			}
			c.applyMetadata(replies)
			l, _, err := c.cachedLeader(tick.Source{Topic: "ticks"}, step.seen)
			if l.address != step.leader || l.topic[0] != step.id || errors.Is(err, ErrUnavailable) != (step.leader == "") {
				t.Fatalf("%s: %+v, %v; want %q and id %d", step.name, l, err, step.leader, step.id)
			}
		}
	})
}

func TestEpochsOfBatches(t *testing.T) {
	var epochs []EpochStart
	var next int64
	read := func(current int32, batchEpochs ...int32) string {
		var data []byte
		from := next
		for _, epoch := range batchEpochs {
			b := batchOf(next, None, "a", "b")
			binary.BigEndian.PutUint32(b[atEpoch:], uint32(epoch))
			data, next = append(data, b...), next+2
		}
		epochs = withEpochsOf(epochs, data, from, current)
		return fmt.Sprint(epochs)
	}
	epochs = []EpochStart{{3, 0}} // expected at the log's end, before any record
	if got, want := read(3, 1, 1, 77, 0, 3), "[{1 0} {3 8}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := read(20, 4, 5, 6, 7, 8, 9, 10), "[{3 8} {4 10} {5 12} {6 14} {7 16} {8 18} {9 20} {10 22}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
