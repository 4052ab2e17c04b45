package kafka_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/recorded"
	"ctwatch/internal/testbed"
)

// batch encodes values as a broker stores them. With none, it is what
// compaction leaves of a batch.
func batch(header kmsg.RecordBatch, values ...string) []byte {
	for i, value := range values {
		record := kmsg.Record{OffsetDelta: int32(i), TimestampDelta64: int64(i), Key: []byte(value), Value: []byte(`{"price":1}`)}
		record.Length = int32(len(record.AppendTo(nil)) - 1)
		header.Records, header.LastOffsetDelta = record.AppendTo(header.Records), int32(i)
	}
	header.Magic, header.ProducerID, header.NumRecords = 2, -1, int32(len(values))
	header.FirstTimestamp = opening.UnixMilli()
	data := header.AppendTo(nil)
	binary.BigEndian.PutUint32(data[8:], uint32(len(data)-12))
	binary.BigEndian.PutUint32(data[17:], crc32.Checksum(data[21:], crc32.MakeTable(crc32.Castagnoli)))
	return data
}

func at(offset int64) kmsg.RecordBatch { return kmsg.RecordBatch{FirstOffset: offset} }

// stage makes kfake answer fetches with what it would never store. The log
// that it reports ends at end.
func (b *bed) stage(end int, answer func(offset int64) (batches []byte, code int16)) {
	b.create(1)
	b.writer().write(numbered(0, end)...)
	cluster := b.kafka.Fake()
	cluster.ControlKey(int16(kmsg.Fetch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		topic := request.(*kmsg.FetchRequest).Topics[0]
		offset := topic.Partitions[0].FetchOffset
		if offset >= int64(end) {
			return nil, nil, false
		}
		partition := kmsg.FetchResponseTopicPartition{HighWatermark: int64(end), LastStableOffset: int64(end)}
		partition.RecordBatches, partition.ErrorCode = answer(offset)
		response := request.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{Topic: topic.Topic, TopicID: topic.TopicID, Partitions: []kmsg.FetchResponseTopicPartition{partition}}}
		return response, nil, true
	})
}

// from returns the batches from the one that holds an offset; each holds two.
func from(offset int64, batches ...[]byte) []byte { return slices.Concat(batches[offset/2:]...) }

func damage(data []byte) []byte { return bytes.Replace(data, []byte(":1}"), []byte(":9}"), 1) }

func TestEmptyBatchesInARowAndAtTheTail(t *testing.T) {
	b := onFake(t, testbed.Options{})
	empty := func(offset int64) []byte { return batch(kmsg.RecordBatch{FirstOffset: offset, LastOffsetDelta: 1}) }
	var fetches atomic.Int64
	b.stage(10, func(offset int64) ([]byte, int16) {
		fetches.Add(1)
		return from(offset, batch(at(0), "A", "B"), empty(2), empty(4), batch(at(6), "C", "D"), empty(8)), 0
	})
	b.open(recorded.Options{}, 0).yields("A B C D")
	b.open(recorded.Options{From: recorded.AtOffset(8)}, 0).yields("")
	if fetches.Load() != 2 {
		b.Errorf("two reads took %d fetches", fetches.Load())
	}
}

func TestDamageOnTheWayIsFetchedAgain(t *testing.T) {
	b := onFake(t, testbed.Options{})
	var fetches atomic.Int64
	b.stage(6, func(offset int64) ([]byte, int16) {
		middle := batch(at(2), "C", "D")
		if fetches.Add(1) <= 3 {
			middle = damage(middle)
		}
		return from(offset, batch(at(0), "A", "B"), middle, batch(at(4), "E", "F")), 0
	})
	b.open(recorded.Options{}, 0).yields("A B C D E F", "fetching a damaged batch again")
}

func TestLastingDamageIsSkippedLoudly(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.stage(10, func(offset int64) ([]byte, int16) {
		if offset/2 == 2 {
			return nil, kerr.CorruptMessage.Code
		}
		return from(offset, damage(batch(at(0), "A", "B")), batch(at(2), "C", "D"), []byte("unreadable"), batch(at(6), "G", "H"), damage(batch(at(8), "I", "J"))), 0
	})
	b.open(recorded.Options{}, 0).yields("C D G H", `"cause":"corrupt"`,
		"skipped offsets 0 to 1: the batch fails its checksum", "skipped offsets 4 to 5: the broker finds its log corrupt", "skipped offsets 8 to 9")
}

// kfake ignores message.timestamp.type, so the batch is staged as Apache Kafka
// leaves it: the broker's time in the header, the producer's in the records.
func TestStagedLogAppendTime(t *testing.T) {
	b := onFake(t, testbed.Options{})
	appended := opening.Add(time.Hour)
	b.stage(2, func(int64) ([]byte, int16) {
		return batch(kmsg.RecordBatch{Attributes: 0x08, MaxTimestamp: appended.UnixMilli()}, "A", "B"), 0
	})
	got, err := b.open(recorded.Options{}, 0).Next(b.ctx)
	b.check(err)
	if len(got.Ticks) != 2 || got.Ticks[0].Time != appended.UnixNano() || got.Ticks[1].Time != appended.UnixNano() {
		b.Errorf("ticks %+v, want two at %d", got.Ticks, appended.UnixNano())
	}
}

func TestBrokerThatGivesNothingIsReported(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.stage(2, func(int64) ([]byte, int16) { return nil, 0 })
	_, err := b.fetch(0, 0).Next(b.ctx)
	b.refused(err, "gives nothing at offset 0")
}
