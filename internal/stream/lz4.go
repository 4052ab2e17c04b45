package stream

import (
	"errors"
	"math/bits"

	"github.com/pierrec/lz4/v4"
)

// The flags of an LZ4 frame.
const (
	lz4Dictionary      = 0x01
	lz4ContentChecksum = 0x04
	lz4ContentSize     = 0x08
	lz4BlockChecksum   = 0x10
	lz4Independent     = 0x20
)

var errLZ4Frame = errors.New("not a whole lz4 frame")

// inflateLZ4 walks the frames itself and leaves the blocks to the library, whose
// frame reader copies each block twice and hashes what the batch's checksum has
// covered already.
func inflateLZ4(dst, src []byte, limit int) (_ []byte, err error) {
	for r := (reader{data: src}); len(r.data) > 0 && err == nil; {
		dst, err = inflateLZ4Frame(dst, &r, limit)
	}
	return dst, err
}

func inflateLZ4Frame(dst []byte, r *reader, limit int) (_ []byte, err error) {
	const magic, stored = 0x04224d18, 1 << 31
	if r.int32() != magic {
		return nil, errLZ4Frame
	}
	flags, largest := r.fixed(1), 1<<(8+2*(r.fixed(1)>>4&7))
	skipIf := func(flag uint64, n int) {
		if flags&flag != 0 {
			r.take(n)
		}
	}
	skipIf(lz4ContentSize, 8)
	r.take(1) // the header's checksum
	for start := len(dst); ; skipIf(lz4BlockChecksum, 4) {
		size := bits.ReverseBytes32(uint32(r.int32()))
		if size == 0 {
			break
		}
		if flags&lz4Independent != 0 {
			start = len(dst)
		}
		if block := r.take(int(size &^ stored)); size&stored != 0 {
			dst = append(dst, block...)
		} else if dst, err = inflateLZ4Block(dst, block, dst[start:], largest); err != nil {
			return nil, err
		}
		if len(dst) > limit {
			return nil, errTooLarge
		}
	}
	if skipIf(lz4ContentChecksum, 4); r.failed || flags&lz4Dictionary != 0 {
		return nil, errLZ4Frame
	}
	return dst, nil
}

// inflateLZ4Block guesses the room needed: a block does not state its size, and
// its frame may allow 4 MiB for what is a few hundred bytes.
func inflateLZ4Block(dst, block, history []byte, largest int) ([]byte, error) {
	for room := min(8*len(block), largest); ; room = min(2*room, largest) {
		dst = grow(dst, room)
		room = min(cap(dst)-len(dst), largest)
		n, err := lz4.UncompressBlockWithDict(block, dst[len(dst):len(dst)+room], history)
		if err == nil || room == largest {
			return dst[:len(dst)+n], err
		}
	}
}
