package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go/compress"
)

// Codec is a batch's compression.
type Codec int8

// The codecs, numbered as in Kafka.
const (
	None Codec = iota
	Gzip
	Snappy
	LZ4
	Zstd
)

// CodecNames is indexed by Codec.
var CodecNames = []string{"none", "gzip", "snappy", "lz4", "zstd"}

// ParseCodec returns the codec of that name.
func ParseCodec(name string) (Codec, error) {
	i := slices.Index(CodecNames, name)
	if i < 0 {
		return None, fmt.Errorf("unknown compression %q", name)
	}
	return Codec(i), nil
}

func (c Codec) String() string {
	if c < None || c > Zstd {
		return fmt.Sprintf("codec %d", int8(c))
	}
	return CodecNames[c]
}

// deflate appends src, compressed, to dst.
func (c Codec) deflate(dst, src []byte) ([]byte, error) {
	if c == None {
		return append(dst, src...), nil
	}
	out := bytes.NewBuffer(dst)
	w := compress.Compression(c).Codec().NewWriter(out)
	_, err := w.Write(src)
	err = errors.Join(err, w.Close())
	return out.Bytes(), err
}

var errTooLarge = errors.New("too large")

// inflate appends src, decompressed, to dst, unless that is over limit bytes.
// It calls the libraries beneath kafka-go's codecs, which decompress into
// buffers of their own and trust the size that a snappy block claims.
func (c Codec) inflate(dst, src []byte, limit int) ([]byte, error) {
	limit += len(dst)
	switch c {
	case Gzip:
		return inflateGzip(dst, src, limit)
	case Snappy:
		return inflateSnappy(dst, src, limit)
	case LZ4:
		return inflateLZ4(dst, src, limit)
	case Zstd:
		return inflateZstd(dst, src, limit)
	}
	return nil, errors.New("no such codec is known")
}

type gzipDecoder struct {
	source bytes.Reader
	gzip.Reader
}

var gzipPool = sync.Pool{New: func() any { return new(gzipDecoder) }}

func inflateGzip(dst, src []byte, limit int) ([]byte, error) {
	decoder := gzipPool.Get().(*gzipDecoder)
	defer gzipPool.Put(decoder)
	decoder.source.Reset(src)
	err := decoder.Reset(&decoder.source)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	for err == nil {
		var n int
		dst = grow(dst, 4<<10)
		n, err = decoder.Read(dst[len(dst):cap(dst)])
		if dst = dst[:len(dst)+n]; len(dst) > limit {
			return nil, errTooLarge
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return dst, err
}

// grow makes room for n more bytes, by doubling: append's smaller steps would
// copy a large batch many times over.
func grow(dst []byte, n int) []byte {
	if cap(dst)-len(dst) >= n {
		return dst
	}
	return slices.Grow(dst, max(n, len(dst)))
}

// inflateSnappy reads both a bare block, as librdkafka writes, and Java's
// xerial framing: a header, then blocks with their lengths.
func inflateSnappy(dst, src []byte, limit int) (_ []byte, err error) {
	const xerial, xerialHeader = "\x82SNAPPY\x00", 16
	if len(src) < xerialHeader || string(src[:len(xerial)]) != xerial {
		return inflateSnappyBlock(dst, src, limit)
	}
	for src = src[xerialHeader:]; len(src) > 0 && err == nil; {
		if len(src) < 4 || uint64(binary.BigEndian.Uint32(src)) > uint64(len(src)-4) {
			return nil, io.ErrUnexpectedEOF
		}
		end := 4 + int(binary.BigEndian.Uint32(src))
		dst, err = inflateSnappyBlock(dst, src[4:end], limit)
		src = src[end:]
	}
	return dst, err
}

func inflateSnappyBlock(dst, src []byte, limit int) ([]byte, error) {
	size, err := s2.DecodedLen(src)
	if err != nil {
		return nil, err
	}
	const bestRatio = 22 // 64 bytes from 3
	switch {
	case size > limit-len(dst):
		return nil, errTooLarge
	case size/bestRatio > len(src):
		return nil, s2.ErrCorrupt
	}
	dst = grow(dst, size)
	_, err = s2.Decode(dst[len(dst):len(dst)+size], src)
	return dst[:len(dst)+size], err
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	// Java's highest levels announce a window of 128 MiB for any batch.
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(2*MaxBatchSize))
})

func inflateZstd(dst, src []byte, limit int) ([]byte, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return nil, err
	}
	// Left to itself, DecodeAll would grow dst by just this batch, each time.
	dst, err = decoder.DecodeAll(src, grow(dst, stepBytes))
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) || len(dst) > limit {
		return nil, errTooLarge
	}
	return dst, err
}
