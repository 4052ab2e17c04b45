package stream

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
)

// builder gathers records for one batch.
type builder struct {
	records            []byte
	count              int32
	firstTime, maxTime int64 // in milliseconds
}

func (b *builder) add(key, value []byte, ms int64) {
	if b.count == 0 {
		b.firstTime, b.maxTime = ms, ms
	}
	b.maxTime = max(b.maxTime, ms)
	timeDelta, delta := ms-b.firstTime, int64(b.count)
	const attributes, headerCount = 1, 1
	size := attributes + varintSize(timeDelta) + varintSize(delta) + fieldSize(key) + fieldSize(value) + headerCount
	r := append(binary.AppendVarint(b.records, int64(size)), 0)
	r = binary.AppendVarint(binary.AppendVarint(r, timeDelta), delta)
	b.records = append(appendField(appendField(r, key), value), 0)
	b.count++
}

func varintSize(v int64) int { return (bits.Len64(uint64(v<<1^v>>63)|1) + 6) / 7 }

func fieldSize(field []byte) int { return varintSize(int64(len(field))) + len(field) }

func appendField(dst, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(dst, -1)
	}
	return append(binary.AppendVarint(dst, int64(len(field))), field...)
}

// producerID lets a broker recognise a batch that is sent twice.
type producerID struct {
	producer int64 // -1 for none
	epoch    int16
	sequence int32
}

// appendBatch appends the records as a batch at offset 0.
func (b *builder) appendBatch(dst []byte, codec Codec, id producerID) ([]byte, error) {
	header, order := make([]byte, headerSize), binary.BigEndian
	order.PutUint32(header[atEpoch:], math.MaxUint32) // none
	header[atMagic] = currentMagic
	order.PutUint16(header[atAttributes:], uint16(codec))
	order.PutUint32(header[atLastDelta:], uint32(b.count-1))
	order.PutUint64(header[atFirstTime:], uint64(b.firstTime))
	order.PutUint64(header[atMaxTime:], uint64(b.maxTime))
	order.PutUint64(header[atProducer:], uint64(id.producer))
	order.PutUint16(header[atProducerEpoch:], uint16(id.epoch))
	order.PutUint32(header[atSequence:], uint32(id.sequence))
	order.PutUint32(header[atCount:], uint32(b.count))
	data, err := codec.deflate(append(dst, header...), b.records)
	if err != nil {
		return nil, err
	}
	rawBatch(data[len(dst):]).seal()
	return data, nil
}

// seal fills in the length and the checksum.
func (b rawBatch) seal() {
	binary.BigEndian.PutUint32(b[atLength:], uint32(len(b)-atEpoch))
	binary.BigEndian.PutUint32(b[atChecksum:], crc32.Checksum(b[atAttributes:], castagnoli))
}
