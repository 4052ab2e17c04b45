package stream

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"testing"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// decode reads what franz-go has encoded.
func decode[Response protocol.Message](t *testing.T, response kmsg.Response) Response {
	body := make([]byte, 4) // the correlation id
	if response.IsFlexible() {
		body = append(body, 0)
	}
	body = response.AppendTo(body)
	sized := append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...)
	_, message, err := protocol.ReadResponse(bytes.NewReader(sized), protocol.ApiKey(response.Key()), response.GetVersion())
	if err != nil {
		t.Fatal(err)
	}
	return message.(Response)
}

// FuzzFetchResponse takes franz-go's encoder as the oracle for every version.
func FuzzFetchResponse(f *testing.F) {
	for version := range uint8(10) {
		f.Add(version, []byte("batches"), int64(7), version%3)
	}
	f.Fuzz(func(t *testing.T, version uint8, batches []byte, n int64, aborted uint8) {
		partition := kmsg.NewFetchResponseTopicPartition()
		partition.HighWatermark, partition.LastStableOffset, partition.RecordBatches = n, n-1, batches
		partition.CurrentLeader.LeaderID = 2 // a tagged field, to be passed over
		for i := range int64(aborted) {
			partition.AbortedTransactions = append(partition.AbortedTransactions, kmsg.FetchResponseTopicPartitionAbortedTransaction{ProducerID: i, FirstOffset: n})
		}
		got := decode[*fetchResponse](t, &kmsg.FetchResponse{Version: int16(4 + version%10), ThrottleMillis: int32(n), Topics: []kmsg.FetchResponseTopic{{
			Topic: "ticks", TopicID: [16]byte{15: 1}, Partitions: []kmsg.FetchResponseTopicPartition{partition, partition},
		}}})
		topic := got.Topics[0]
		if got.ThrottleTimeMs != int32(n) || topic.Name != "ticks" && topic.ID != (wireID{15: 1}) || len(topic.Partitions) != 2 {
			t.Fatalf("got %+v", got)
		}
		for _, a := range topic.Partitions {
			data := cmp.Or(a.Batches.buffer, a.CompactBatches.buffer, &buffer{}).data
			if a.HighWatermark != n || a.Stable != n-1 || len(a.Aborted) != int(aborted) || aborted > 0 && a.Aborted[aborted-1].First != n || !bytes.Equal(data, batches) {
				t.Fatalf("got %+v with batches %q", a, data)
			}
		}
	})
}
