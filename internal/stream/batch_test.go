package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"pgregory.net/rapid"

	"ctwatch/internal/tick"
)

var codecs = []Codec{None, Gzip, Snappy, LZ4, Zstd}

func batchOf(base int64, codec Codec, values ...string) rawBatch {
	var b builder
	for i, value := range values {
		b.add([]byte("key"), []byte(value), 1000+int64(i))
	}
	data, err := b.appendBatch(nil, codec, producerID{producer: -1})
	if err != nil {
		panic(err)
	}
	binary.BigEndian.PutUint64(data, uint64(base))
	return data
}

func (b rawBatch) with(attributes byte, producer int64) rawBatch {
	b[atAttributes+1] |= attributes
	binary.BigEndian.PutUint64(b[atProducer:], uint64(producer))
	b.seal()
	return b
}

// withBody replaces the records, under a checksum that fits.
func (b rawBatch) withBody(count int, body []byte) rawBatch {
	b = append(b[:headerSize:headerSize], body...)
	binary.BigEndian.PutUint32(b[atCount:], uint32(count))
	b.seal()
	return b
}

func marker(offset, producer int64, commit bool) rawBatch {
	var b builder
	key := []byte{0, 0, 0, 0}
	if commit {
		key[3] = 1
	}
	b.add(key, make([]byte, 6), 1000)
	return batchOf(offset, None, "").withBody(1, b.records).with(controlBit|transactionalBit, producer)
}

// readLog does what a Fetcher does with one response.
func readLog(data []byte, offset int64, aborted []abortedTransaction) (records []Record, next int64, rejects []*tick.Reject, err error) {
	sound, next, err := soundPrefix(data, offset, math.MaxInt64)
	w := walk{batches: sound, next: offset, aborted: aborted}
	for s := new(scratch); len(w.batches) > 0; {
		if reject := w.step(s); reject != nil {
			rejects = append(rejects, reject)
		}
		for _, r := range s.records {
			records = append(records, Record{Offset: r.Offset, Logged: r.Logged, Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value)})
		}
	}
	if w.next != next {
		panic(fmt.Sprintf("the walk ends at %d, but the next fetch is from %d", w.next, next))
	}
	return records, next, rejects, err
}

func values(records []Record) string {
	var all []string
	for _, r := range records {
		all = append(all, string(r.Value))
	}
	return strings.Join(all, " ")
}

// franz-go, written by others from the same specification, is the oracle.
func TestWalkAgreesWithFranzGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log, end, aborted := drawLog(t)
		offset := rapid.Int64Range(0, end-1).Draw(t, "offset")
		response := kmsg.FetchResponseTopicPartition{}
		var told []abortedTransaction
		for _, b := range log {
			if b.offsets().End > offset {
				response.RecordBatches = append(response.RecordBatches, b...)
			}
		}
		for _, a := range aborted {
			if a.marker >= offset {
				told = append(told, a.abortedTransaction)
				response.AbortedTransactions = append(response.AbortedTransactions, kmsg.FetchResponseTopicPartitionAbortedTransaction{ProducerID: a.Producer, FirstOffset: a.First})
			}
		}
		tail := batchOf(end, None, "cut short")
		response.RecordBatches = append(response.RecordBatches, tail[:rapid.IntRange(0, len(tail)-1).Draw(t, "tail")]...)

		got, next, rejects, err := readLog(response.RecordBatches, offset, told)
		want, _ := kgo.ProcessFetchPartition(kgo.ProcessFetchPartitionOpts{Offset: offset, IsolationLevel: kgo.ReadCommitted()}, &response, kgo.DefaultDecompressor(), nil)
		same := slices.EqualFunc(got, want.Records, func(a Record, b *kgo.Record) bool {
			return a.Offset == b.Offset && a.Logged == b.Timestamp.UnixNano() && bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value)
		})
		if !same || next != end || rejects != nil || err != nil || want.Err != nil {
			t.Fatalf("read %q up to %d (%v, %v); want %d records up to %d (%v)", values(got), next, rejects, err, len(want.Records), end, want.Err)
		}
	})
}

type rolledBack struct {
	abortedTransaction
	marker int64
}

// drawLog makes a log of plain and transactional batches, markers, batches that
// compaction has emptied and gaps where it has removed them.
func drawLog(t *rapid.T) (log []rawBatch, end int64, aborted []rolledBack) {
	open := map[int64]int64{}
	for range rapid.IntRange(1, 20).Draw(t, "batches") {
		end += rapid.Int64Range(0, 2).Draw(t, "gap")
		producer := rapid.Int64Range(1, 3).Draw(t, "producer")
		first, inside := open[producer]
		b := batchOf(end, rapid.SampledFrom(codecs).Draw(t, "codec"), rapid.SliceOfN(rapid.StringN(0, 80, 200), 1, 5).Draw(t, "values")...)
		switch kind := rapid.SampledFrom([]string{"plain", "broker time", "emptied", "transactional", "transactional", "commit", "abort", "abort"}).Draw(t, "kind"); {
		case kind == "broker time":
			b.with(logAppendTimeBit, -1)
		case kind == "emptied":
			b = batchOf(end, None, "a", "b").withBody(0, nil)
		case kind == "transactional":
			if b.with(transactionalBit, producer); !inside {
				open[producer] = end
			}
		case kind != "plain" && inside:
			if b = marker(end, producer, kind == "commit"); kind == "abort" {
				aborted = append(aborted, rolledBack{abortedTransaction{producer, first}, end})
			}
			delete(open, producer)
		}
		log, end = append(log, b), b.offsets().End
	}
	slices.SortFunc(aborted, func(a, b rolledBack) int { return int(a.First - b.First) })
	return log, end, aborted
}

// Whichever bit of the middle batch flips, nothing false is delivered and the
// reading gets past it. Only the leader epoch, which nothing reads, is harmless.
func TestEveryFlippedBitIsCaught(t *testing.T) {
	before, middle, after := batchOf(0, None, "a", "b"), batchOf(2, None, "c", "d"), batchOf(4, None, "e")
	for bit := range 8 * len(middle) {
		if at := bit / 8; at >= atEpoch && at < atMagic {
			continue
		}
		damaged := slices.Clone(middle)
		damaged[bit/8] ^= 1 << (bit % 8)
		if sound, next, err := soundPrefix(slices.Concat(before, damaged, after), 0, 5); !bytes.Equal(sound, before) || next != 2 {
			t.Errorf("bit %d: %d bytes pass, up to offset %d, %v", bit, len(sound), next, err)
		}
		if bit/8 < atLength {
			continue // at the start of a response, a lower base offset looks like a fetch from mid-batch
		}
		rest := slices.Concat(damaged, after)
		if _, _, err := soundPrefix(rest, 2, 5); err == nil || errors.Is(err, ErrOldFormat) {
			t.Errorf("bit %d: error %v", bit, err)
		}
		if next := pastDamage(rest, 2, 5); next != 4 {
			t.Errorf("bit %d: going on at %d, want 4", bit, next)
		}
		if next := pastDamage(damaged, 2, 5); next != 3 && next != 4 {
			t.Errorf("bit %d, with no batch after it: going on at %d", bit, next)
		}
	}
}

func TestOldMessageFormatsAreNamed(t *testing.T) {
	for magic, message := range [][]byte{(&kmsg.MessageV0{Value: []byte("old")}).AppendTo(nil), (&kmsg.MessageV1{Magic: 1, Value: []byte("old")}).AppendTo(nil)} {
		binary.BigEndian.PutUint32(message[atLength:], uint32(len(message)-atEpoch))
		binary.BigEndian.PutUint32(message[atEpoch:], crc32.ChecksumIEEE(message[atMagic:]))
		if _, _, _, err := readLog(message, 0, nil); !errors.Is(err, ErrOldFormat) || !strings.Contains(err.Error(), fmt.Sprint("format v", magic)) {
			t.Errorf("format %d: %v", magic, err)
		}
	}
}

func TestUnreadableBatchIsSkippedWholeAndAlone(t *testing.T) {
	two := batchOf(1, None, "x", "y")
	for name, c := range map[string]struct {
		batch rawBatch
		cause tick.Cause
	}{
		"a record too few":  {two.withBody(3, two[headerSize:]), tick.Corrupt},
		"a record too many": {two.withBody(1, two[headerSize:]), tick.Corrupt},
		"a negative count":  {two.withBody(-1, two[headerSize:]), tick.Corrupt},
		"cut inside":        {two.withBody(2, two[headerSize:len(two)-1]), tick.Corrupt},
		"not gzip":          {slices.Clone(two).with(byte(Gzip), -1), tick.Corrupt},
		"an unknown codec":  {slices.Clone(two).with(7, -1), tick.Corrupt},
		"too many records":  {two.withBody(MaxBatchRecords+1, nil), tick.TooLarge},
		"a snappy bomb":     {two.withBody(2, binary.AppendUvarint(nil, MaxBatchSize+1)).with(byte(Snappy), -1), tick.TooLarge},
	} {
		records, next, rejects, err := readLog(slices.Concat(batchOf(0, None, "a"), c.batch, batchOf(3, Zstd, "b")), 0, nil)
		if values(records) != "a b" || next != 4 || len(rejects) != 1 || rejects[0].Cause != c.cause || err != nil {
			t.Errorf("%s: read %q up to %d, %v, %v", name, values(records), next, rejects, err)
		}
	}
}

func TestAbsentFieldsAndHeaders(t *testing.T) {
	record := kmsg.Record{Value: []byte{}, Headers: []kmsg.Header{{Key: "trace", Value: []byte("1")}}, TimestampDelta64: -1001}
	record.Length = int32(len(record.AppendTo(nil)) - 1)
	records, _, _, _ := readLog(batchOf(0, None, "").withBody(1, record.AppendTo(nil)), 0, nil)
	if len(records) != 1 || records[0].Key != nil || records[0].Value == nil || records[0].Logged != 0 {
		t.Errorf("got %#v, want no key, an empty value and no timestamp", records)
	}
}

func FuzzBatches(f *testing.F) {
	for _, codec := range codecs {
		f.Add([]byte(slices.Concat(batchOf(0, codec, "a", "bb"), batchOf(2, codec, "c").with(transactionalBit, 1), marker(3, 1, false))), int64(1), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, offset int64, reseal bool) {
		offset &= math.MaxInt32
		data = slices.Clone(data)
		// Mend the checksums, or hardly a mutation would get past them.
		for b := rawBatch(data); reseal && len(b) >= headerSize && b.size() >= headerSize && b.size() <= int64(len(b)); b = b[b.size():] {
			b[:b.size()].seal()
		}
		records, next, _, err := readLog(data, offset, []abortedTransaction{{Producer: 1, First: 2}})
		if err != nil && pastDamage(data, offset, math.MaxInt64) <= offset || err == nil && len(data) > 0 && next <= offset {
			t.Fatalf("stuck at offset %d (%v)", offset, err)
		}
		for _, r := range records {
			if r.Offset < offset || r.Offset >= next || r.Logged < 0 {
				t.Fatalf("record %+v is out of order, after %d and before %d", r, offset, next)
			}
			offset = r.Offset + 1
		}
	})
}

// FuzzRecords compares the walk through one batch's records with franz-go's.
func FuzzRecords(f *testing.F) {
	f.Add([]byte(batchOf(0, None, "a", "", "ccc")[headerSize:]), uint8(3))
	header := batchOf(0, None, make([]string, 256)...)
	f.Fuzz(func(t *testing.T, body []byte, count uint8) {
		records, ok := header.withBody(int(count), nil).appendRecords(nil, body, 0)
		for i := 0; ok && i < len(records); i++ {
			size, n := binary.Varint(body)
			var want kmsg.Record
			// It is stricter about headers and overlong numbers, which do no harm here.
			if want.ReadFrom(body[:n+int(size)]) != nil {
				return
			}
			if got := records[i]; got.Offset != int64(want.OffsetDelta) || !bytes.Equal(got.Key, want.Key) || !bytes.Equal(got.Value, want.Value) {
				t.Fatalf("record %d is %+v, want %+v", i, got, want)
			}
			body = body[n+int(size):]
		}
	})
}

func FuzzShortRecord(f *testing.F) {
	f.Add([]byte(batchOf(0, None, "value")[headerSize:]))
	f.Add([]byte(batchOf(0, None, strings.Repeat("v", 70))[headerSize:]))
	f.Fuzz(func(t *testing.T, body []byte) {
		var quick, plain Record
		if end := quick.readShort(body, 0); end != 0 && (end != plain.read(body, 0) || !reflect.DeepEqual(quick, plain)) {
			t.Fatalf("readShort gives %#v, read %#v", quick, plain)
		}
	})
}
