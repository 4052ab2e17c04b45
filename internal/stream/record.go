package stream

import (
	"math"
	"slices"
)

// Record is one committed record. Key and Value point into the fetcher's
// buffers; they are nil where the record has none.
type Record struct {
	Offset     int64
	Logged     int64 // the timestamp in nanoseconds; 0 where there is none
	Key, Value []byte
	Headers    Headers
}

// smallestRecord is a byte each for the length, the attributes, the two deltas,
// the key's and the value's length and the count of headers.
const smallestRecord = 7

// appendRecords walks the batch's records, given decompressed as body, and
// appends those at or after from. It reports whether they were well formed.
func (b rawBatch) appendRecords(records []Record, body []byte, from int64) ([]Record, bool) {
	count := int(b.int32(atCount))
	if count < 0 || count > len(body)/smallestRecord {
		return records, false
	}
	records = slices.Grow(records, count)
	added := records[len(records):][:count]
	if !readRecords(added, body) {
		return records, false
	}
	offsets, firstTime := b.offsets(), b.int64(atFirstTime)
	brokerTime := b.attributes()&logAppendTimeBit != 0
	early, last := 0, int64(-1)
	for i := range added {
		r := &added[i]
		if r.Offset <= last || r.Offset >= offsets.End-offsets.Start {
			return records, false
		}
		last, r.Offset, r.Logged = r.Offset, offsets.Start+r.Offset, nanoseconds(firstTime+r.Logged)
		if brokerTime {
			r.Logged = nanoseconds(b.int64(atMaxTime))
		}
		if r.Offset < from {
			early++
		}
	}
	if early > 0 {
		copy(added, added[early:])
	}
	return records[:len(records)+count-early], true
}

// readRecords fills records from all of body, leaving the deltas in Offset and Logged.
func readRecords(records []Record, body []byte) bool {
	at := 0
	for i := range records {
		if end := records[i].readShort(body, at); end > 0 {
			at = end
		} else if at = records[i].read(body, at); at == 0 {
			return false
		}
	}
	return at == len(body)
}

// read reads the record at a position and returns its end, or 0.
func (r *Record) read(body []byte, at int) (end int) {
	size, at := varint(body, at)
	if size <= 0 || size > int64(len(body)-at) {
		return 0
	}
	body = body[:at+int(size)]
	r.Logged, at = varint(body, at+1) // past the unused attributes
	r.Offset, at = varint(body, at)
	r.Key, at = field(body, at)
	r.Value, at = field(body, at)
	if at >= len(body) { // the headers follow, with at least their count
		return 0
	}
	r.Headers = headersIn(body[at:])
	return len(body)
}

// readShort is read without its loops, for the usual record, whose numbers take
// a byte or two. It returns 0 for any other.
func (r *Record) readShort(body []byte, at int) (end int) {
	const longestHead = 9
	if len(body)-at < longestHead {
		return 0
	}
	size, at := short(body, at)
	end = at + size>>1
	time, at := short(body, at+1)
	delta, at := short(body, at)
	key, at := short(body, at)
	keyEnd := at + key>>1
	if end > len(body) || keyEnd+2 > end {
		return 0
	}
	value, valueAt := short(body, keyEnd)
	valueEnd := valueAt + value>>1
	// In zigzag, a low bit means a negative number.
	if (size|time|delta|key|value)>>14|(size|delta|value)&1 != 0 || key&1 != 0 && key != 1 || valueEnd >= end {
		return 0
	}
	r.Offset, r.Logged = int64(delta>>1), int64(time>>1^-(time&1))
	r.Key, r.Value = body[at:keyEnd:keyEnd], body[valueAt:valueEnd:valueEnd]
	r.Headers = headersIn(body[valueEnd:end])
	if key == 1 {
		r.Key = nil
	}
	return end
}

// short reads two bytes of a varint at most. If there are more, bit 14 is set.
func short(data []byte, at int) (zigzag, next int) {
	b := int(data[at])
	if b < 0x80 {
		return b, at + 1
	}
	return b&0x7f | int(data[at+1])<<7, at + 2
}

func nanoseconds(ms int64) int64 {
	if uint64(ms) > math.MaxInt64/1_000_000 {
		return 0
	}
	return ms * 1_000_000
}

// varint reads a zigzag number and returns the position after it. A failure
// gives a position past the end, at which every later read fails too.
func varint(data []byte, at int) (int64, int) {
	var v uint64
	for shift := 0; uint(at) < uint(len(data)) && shift < 64; shift += 7 {
		b := data[at]
		at++
		v |= uint64(b&0x7f) << (shift & 63)
		if b < 0x80 {
			return int64(v>>1) ^ -int64(v&1), at
		}
	}
	return 0, len(data) + 1
}

// field reads a key or a value, and fails as varint does.
func field(data []byte, at int) ([]byte, int) {
	size, at := varint(data, at)
	if size == -1 {
		return nil, at
	}
	if size < 0 || size > int64(len(data)-at) {
		return nil, len(data) + 1
	}
	end := at + int(size)
	return data[at:end:end], end
}
