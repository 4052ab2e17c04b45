package stream

import (
	"errors"
	"sync"

	"ctwatch/internal/tick"
)

const (
	// MaxBatchSize bounds one record batch after decompression, in bytes.
	MaxBatchSize = 64 << 20
	// MaxBatchRecords bounds the records of one batch.
	MaxBatchRecords = 1 << 20

	// A step of the walk ends with the batch that reaches one of these, so
	// that what it hands out is still in the processor's cache.
	stepRecords = 512
	stepBytes   = 64 << 10
)

// walk turns the sound batches of one fetch into committed records.
type walk struct {
	batches  []byte
	next     int64                // the offset of the first record not handed out
	aborted  []abortedTransaction // those yet to begin, by first offset
	aborting map[int64]bool       // the producers that are inside one
}

// scratch holds the result of one step.
type scratch struct {
	records  []Record
	inflated []byte
}

var scratchPool = sync.Pool{New: func() any { return new(scratch) }}

// release gives up s, which may be nil.
func (s *scratch) release() {
	const mostBytes, mostRecords = 4 << 20, 64 << 10
	if s != nil && cap(s.inflated) <= mostBytes && cap(s.records) <= mostRecords {
		scratchPool.Put(s)
	}
}

// step fills s with the next records. If the first batch it meets cannot be
// read, it passes that one alone and says why.
func (w *walk) step(s *scratch) *tick.Reject {
	s.records, s.inflated = s.records[:0], s.inflated[:0]
	for start := w.next; len(w.batches) > 0 && len(s.records) < stepRecords && len(s.inflated) < stepBytes; {
		b := rawBatch(w.batches)
		b = b[:b.size()]
		var reject *tick.Reject
		if end := b.offsets().End; w.committed(b) && end > w.next {
			if reject = s.add(b, w.next); reject != nil && w.next > start {
				return nil
			}
		}
		w.batches, w.next = w.batches[len(b):], max(w.next, b.offsets().End)
		if reject != nil {
			return reject
		}
	}
	return nil
}

// committed reports whether b holds records for a consumer. It must see every
// batch, in order.
func (w *walk) committed(b rawBatch) bool {
	if b.attributes()&(transactionalBit|controlBit) == 0 {
		return true
	}
	for len(w.aborted) > 0 && w.aborted[0].First < b.offsets().End {
		if w.aborting == nil {
			w.aborting = map[int64]bool{}
		}
		w.aborting[w.aborted[0].Producer] = true
		w.aborted = w.aborted[1:]
	}
	if b.attributes()&controlBit == 0 {
		return !w.aborting[b.int64(atProducer)]
	}
	if isAbortMarker(b) {
		delete(w.aborting, b.int64(atProducer))
	}
	return false
}

// isAbortMarker reads a control batch's one key: a version, then a type.
func isAbortMarker(b rawBatch) bool {
	var one [1]Record
	records, _ := b.appendRecords(one[:0], b[headerSize:], 0)
	return len(records) == 1 && len(records[0].Key) >= 4 && records[0].Key[2] == 0 && records[0].Key[3] == 0
}

// add appends all of a batch's records from an offset on, or none.
func (s *scratch) add(b rawBatch, from int64) *tick.Reject {
	switch count := b.int32(atCount); {
	case count == 0:
		return nil
	case count > MaxBatchRecords:
		return tick.Rejectf(tick.TooLarge, "the batch has %d records; the limit is %d", count, MaxBatchRecords)
	}
	body := []byte(b[headerSize:])
	if codec := Codec(b.attributes() & codecBits); codec != None {
		inflated, err := codec.inflate(s.inflated, body, MaxBatchSize)
		if errors.Is(err, errTooLarge) {
			return tick.Rejectf(tick.TooLarge, "the %v batch decompresses to more than the limit of %d MiB", codec, MaxBatchSize>>20)
		} else if err != nil {
			return tick.Rejectf(tick.Corrupt, "the %v batch does not decompress: %v", codec, err)
		}
		body, s.inflated = inflated[len(s.inflated):], inflated
	}
	records, ok := b.appendRecords(s.records, body, from)
	if !ok {
		return tick.Rejectf(tick.Corrupt, "the batch's records are malformed")
	}
	s.records = records
	return nil
}
