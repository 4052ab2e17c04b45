package stream

import (
	"encoding/binary"
	"errors"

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
	for len(src) > 0 && err == nil {
		dst, src, err = inflateLZ4Frame(dst, src, limit)
	}
	return dst, err
}

func inflateLZ4Frame(dst, src []byte, limit int) (_, rest []byte, err error) {
	const magic, shortestHeader, stored = 0x184d2204, 7, 1 << 31
	if len(src) < shortestHeader || binary.LittleEndian.Uint32(src) != magic || src[4]&lz4Dictionary != 0 {
		return nil, nil, errLZ4Frame
	}
	flags, largest := src[4], 1<<(8+2*(src[5]>>4&7))
	sizeIf := func(flag byte, n int) int {
		if flags&flag == 0 {
			return 0
		}
		return n
	}
	at := shortestHeader + sizeIf(lz4ContentSize, 8)
	for start := len(dst); at+4 <= len(src); at += sizeIf(lz4BlockChecksum, 4) {
		size := binary.LittleEndian.Uint32(src[at:])
		at += 4
		if end := at + sizeIf(lz4ContentChecksum, 4); size == 0 && end <= len(src) {
			return dst, src[end:], nil
		} else if size == 0 || int(size&^stored) > len(src)-at {
			break
		}
		block := src[at:][:size&^stored]
		at += len(block)
		if flags&lz4Independent != 0 {
			start = len(dst)
		}
		if size&stored != 0 {
			dst = append(dst, block...)
		} else if dst, err = inflateLZ4Block(dst, block, dst[start:], largest); err != nil {
			return nil, nil, err
		}
		if len(dst) > limit {
			return nil, nil, errTooLarge
		}
	}
	return nil, nil, errLZ4Frame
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
