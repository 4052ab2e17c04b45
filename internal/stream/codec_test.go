package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/pierrec/lz4/v4"
	"github.com/segmentio/kafka-go/protocol"
)

func TestInflateStopsAtTheLimit(t *testing.T) {
	const limit = 200 << 10 // several of snappy's and lz4's blocks
	plain := bytes.Repeat([]byte("0123456789abcdef"), limit/16)
	check := func(name string, codec Codec, packed []byte) {
		got, err := codec.inflate([]byte("kept"), packed, limit)
		if err != nil || !bytes.Equal(got, append([]byte("kept"), plain...)) {
			t.Errorf("%s: %d bytes, %v", name, len(got), err)
		}
		if _, err := codec.inflate(nil, packed, limit-1); !errors.Is(err, errTooLarge) {
			t.Errorf("%s past the limit: %v", name, err)
		}
		if got, err := codec.inflate(nil, packed[:len(packed)/2], limit); err == nil {
			t.Errorf("half of %s gives %d bytes and no error", name, len(got))
		}
	}
	for _, codec := range codecs[1:] {
		packed, err := codec.deflate(nil, plain)
		if err != nil {
			t.Fatal(err)
		}
		check(codec.String(), codec, packed)
	}
	check("bare snappy", Snappy, snappy.Encode(nil, plain))
}

// Whatever the library's frame reader accepts must come out the same.
func FuzzLZ4(f *testing.F) {
	for _, plain := range []string{strings.Repeat("ticks ", 100), "incompressible"} {
		for _, options := range [][]lz4.Option{
			{lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(false)},
			{lz4.BlockChecksumOption(true), lz4.SizeOption(uint64(len(plain)))},
		} {
			var frame bytes.Buffer
			w := lz4.NewWriter(&frame)
			err := w.Apply(options...)
			_, failure := io.WriteString(w, plain)
			if err := errors.Join(err, failure, w.Close()); err != nil {
				f.Fatal(err)
			}
			if got, err := LZ4.inflate(nil, frame.Bytes(), len(plain)); string(got) != plain || err != nil {
				f.Errorf("got %q, %v; want %q", got, err, plain)
			}
			f.Add(frame.Bytes())
		}
	}
	linked := []byte("\x04\x22\x4d\x18\x40\x40\xc0\x04\x00\x00\x80abcd\x09\x00\x00\x00\x04\x04\x00\x5012345\x00\x00\x00\x00")
	if got, err := LZ4.inflate(nil, linked, 99); string(got) != "abcdabcdabcd12345" || err != nil {
		f.Errorf("a block that copies from the one before gives %q, %v", got, err)
	}
	f.Add(linked)
	f.Fuzz(func(t *testing.T, frame []byte) {
		const limit = 1 << 20
		got, err := LZ4.inflate(nil, frame, limit)
		want, refused := io.ReadAll(io.LimitReader(lz4.NewReader(bytes.NewReader(frame)), limit))
		// The library also takes frames that are cut short, skippable or obsolete.
		if refused != nil || len(want) == limit || errors.Is(err, errLZ4Frame) {
			return
		}
		if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %q, %v; want %q", got, err, want)
		}
	})
}

// tickLog is one response of canonical ticks, in batches of a given length.
func tickLog(codec Codec, perBatch int) (log []byte, records int) {
	random := rand.New(rand.NewPCG(1, 1))
	for ; records < 8000; records += perBatch {
		ticks := make([]string, perBatch)
		for i := range ticks {
			ticks[i] = fmt.Sprintf(`{"symbol":"S%04d","time":"2024-03-01T14:30:%06.3fZ","price":%.2f,"size":%d}`,
				random.IntN(1000), float64(records+i)/1000, 100+10*random.NormFloat64(), 100*random.IntN(9))
		}
		log = append(log, batchOf(int64(records), codec, ticks...)...)
	}
	return log, records
}

func walkAll(log []byte, s *scratch) (records int) {
	sound, _, _ := soundPrefix(log, 0, math.MaxInt64)
	for w := (walk{batches: sound}); len(w.batches) > 0; records += len(s.records) {
		if w.step(s) != nil {
			return 0
		}
	}
	return records
}

func TestWalkDoesNotAllocatePerRecord(t *testing.T) {
	for _, codec := range codecs {
		log, records := tickLog(codec, 2000)
		s := new(scratch)
		// The race detector makes pools forget, so allow a decoder a batch.
		allocations := testing.AllocsPerRun(3, func() {
			if got := walkAll(log, s); got != records {
				t.Fatalf("%v: %d records, want %d", codec, got, records)
			}
		})
		if codec == None && allocations > 0 || allocations > float64(records)/50 {
			t.Errorf("%v: %v allocations for %d records", codec, allocations, records)
		}
	}
}

// BenchmarkWalk compares checking, decompressing and walking a response with
// kafka-go's own decoder.
func BenchmarkWalk(b *testing.B) {
	for _, codec := range codecs {
		for _, perBatch := range []int{1, 10, 200, 4000} {
			run := func(name string, read func(log []byte) int) {
				b.Run(fmt.Sprintf("%v/batch=%d/%s", codec, perBatch, name), func(b *testing.B) {
					log, records := tickLog(codec, perBatch)
					b.ReportAllocs()
					for b.Loop() {
						if got := read(log); got != records {
							b.Fatalf("%d records, want %d", got, records)
						}
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*records), "ns/record")
				})
			}
			s := new(scratch)
			run("ctwatch", func(log []byte) int { return walkAll(log, s) })
			run("kafka-go", readWithKafkaGo)
		}
	}
}

func readWithKafkaGo(log []byte) (records int) {
	size := binary.BigEndian.AppendUint32(nil, uint32(len(log)))
	var set protocol.RecordSet
	if _, err := set.ReadFrom(io.MultiReader(bytes.NewReader(size), bytes.NewReader(log))); err != nil {
		return 0
	}
	for value := make([]byte, 256); ; records++ {
		record, err := set.Records.ReadRecord()
		if err != nil {
			return records
		}
		if _, err := io.ReadFull(record.Value, value[:record.Value.Len()]); errors.Join(err, record.Key.Close(), record.Value.Close()) != nil {
			return records
		}
	}
}
