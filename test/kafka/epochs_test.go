package kafka_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

// Offsets 0 to 3 were read under epoch 0, and 4 to 7 under epoch 1.
func TestWhereALogDiverged(t *testing.T) {
	t.Parallel()
	read := []stream.EpochStart{{Epoch: 0, Offset: 0}, {Epoch: 1, Offset: 4}}
	for name, c := range map[string]struct {
		epoch     int32 // the last up to 1 that the new leader has
		end, want int64
	}{
		"nothing is lost":                  {1, 8, 8},
		"more was written":                 {1, 9, 8},
		"the end is lost":                  {1, 6, 6},
		"an epoch and more is lost":        {0, 3, 3},
		"the epoch before ran on, instead": {0, 9, 4},
		"the broker cannot tell":           {-1, -1, 8},
	} {
		t.Run(name, func(t *testing.T) {
			b := onFake(t, testbed.Options{Nodes: 2})
			b.create(1)
			b.writer().write(numbered(0, 10)...)
			cluster := b.kafka.Fake()
			for range 2 {
				b.check(cluster.MoveTopicPartition(b.topic, 0, 1-cluster.LeaderFor(b.topic, 0)))
			}
			cluster.ControlKey(int16(kmsg.OffsetForLeaderEpoch), func(request kmsg.Request) (kmsg.Response, error, bool) {
				cluster.KeepControl()
				response := request.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
				response.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{{Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{LeaderEpoch: c.epoch, EndOffset: c.end}}}}
				return response, nil, true
			})
			client := b.dial()
			if end, err := client.Intact(b.ctx, b.source(0), 8, read); end != c.want || err != nil {
				b.Errorf("intact up to %d, %v; want %d", end, err, c.want)
			}
			fetcher := client.Fetch(b.source(0), stream.TopicID{}, 8, read...)
			defer fetcher.Close()
			if c.want == 8 {
				b.expect(fetcher, 10, strings.Join(numbered(8, 10), " "))
				return
			}
			_, err := fetcher.Next(b.ctx)
			for errors.Is(err, stream.ErrUnavailable) {
				_, err = fetcher.Next(b.ctx)
			}
			if cut, ok := errors.AsType[*stream.OutOfRangeError](err); !ok || cut.End != c.want {
				b.Errorf("fetching gives %v, want a cut at %d", err, c.want)
			}
		})
	}
}
