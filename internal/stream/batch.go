package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Where the fields of a record batch's header stand. The checksum covers all
// that follows it, so not the base offset, the length or the format.
const (
	atBaseOffset    = 0
	atLength        = 8
	atEpoch         = 12
	atMagic         = 16
	atChecksum      = 17
	atAttributes    = 21
	atLastDelta     = 23
	atFirstTime     = 27
	atMaxTime       = 35
	atProducer      = 43
	atProducerEpoch = 51
	atSequence      = 53
	atCount         = 57
	headerSize      = 61
)

// The bits of a batch's attributes.
const (
	codecBits        = 0x07
	logAppendTimeBit = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

const currentMagic = 2

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// rawBatch is a record batch as it lies in the log, at least a header long.
type rawBatch []byte

func (b rawBatch) int32(at int) int64 { return int64(int32(binary.BigEndian.Uint32(b[at:]))) }
func (b rawBatch) int64(at int) int64 { return int64(binary.BigEndian.Uint64(b[at:])) }
func (b rawBatch) attributes() byte   { return b[atAttributes+1] }
func (b rawBatch) size() int64        { return atEpoch + b.int32(atLength) }

// offsets is what the batch stands for, even if compaction has emptied it.
func (b rawBatch) offsets() Range {
	base := b.int64(atBaseOffset)
	return Range{base, base + b.int32(atLastDelta) + 1}
}

// ErrOldFormat matches the error for records that Kafka 0.10 or older wrote.
var ErrOldFormat = errors.New("only the record format of Kafka 0.11 and later is read")

var (
	errCutShort = errors.New("the batch is cut short")
	errChecksum = errors.New("the batch fails its checksum")
	errHeader   = errors.New("the batch's header is damaged")
)

// firstBatch checks the batch at the start of data, in a log that ends at end.
func firstBatch(data []byte, end int64) (rawBatch, error) {
	b := rawBatch(data)
	switch {
	case len(b) <= atMagic || b.size() > int64(len(b)):
		return nil, errCutShort
	case b.size() <= atMagic:
		return nil, errHeader
	}
	b = b[:b.size()]
	switch {
	// The old checksum tells an old message from a new one with a flipped bit.
	case b[atMagic] < currentMagic && crc32.ChecksumIEEE(b[atMagic:]) == uint32(b.int32(atEpoch)):
		return nil, fmt.Errorf("message format v%d: %w", b[atMagic], ErrOldFormat)
	case b[atMagic] != currentMagic || len(b) < headerSize:
		return nil, errHeader
	case crc32.Checksum(b[atAttributes:], castagnoli) != uint32(b.int32(atChecksum)):
		return nil, errChecksum
	}
	if o := b.offsets(); o.Start < 0 || o.End <= o.Start || o.End > end {
		return nil, errHeader
	}
	return b, nil
}

// soundPrefix returns the whole, undamaged batches at the start of data, which
// was fetched from offset, and the offset that follows them. The error is what
// is wrong there, if anything: a broker is free to cut short any batch but the
// first.
func soundPrefix(data []byte, offset, end int64) (sound []byte, next int64, err error) {
	size, next := 0, offset
	sizeBeforeGap, nextBeforeGap := -1, offset
	for size < len(data) {
		var b rawBatch
		if b, err = firstBatch(data[size:], end); err != nil {
			break
		}
		o := b.offsets()
		if o.Start < next && next > offset {
			// Two batches overlap, so one's base offset is wrong. If the
			// first left a gap, it is that one.
			if err = errHeader; sizeBeforeGap >= 0 {
				size, next = sizeBeforeGap, nextBeforeGap
			}
			break
		}
		if sizeBeforeGap = -1; o.Start > next {
			sizeBeforeGap, nextBeforeGap = size, next
		}
		size, next = size+len(b), max(next, o.End)
	}
	switch {
	case next > offset && errors.Is(err, errCutShort):
		return data[:size], next, nil
	case next > offset || len(data) == 0:
		return data[:size], next, err
	case err == nil:
		err = errHeader // all of it lies before the offset asked for
	}
	return nil, offset, err
}

// pastDamage returns where to go on when data, fetched from offset, starts
// with a damaged batch. The header is believed only as far as something bears
// it out; at worst the answer is the very next offset.
func pastDamage(data []byte, offset, end int64) int64 {
	b := rawBatch(data)
	if len(b) < headerSize {
		return offset + 1
	}
	if size := b.size(); size >= headerSize && size < int64(len(b)) {
		if following, err := firstBatch(data[size:], end); err == nil && following.offsets().Start > offset {
			return following.offsets().Start
		}
	}
	if o := b.offsets(); o.End-o.Start == b.int32(atCount) && o.Start <= offset && offset < o.End && o.End <= end {
		return o.End
	}
	return offset + 1
}
