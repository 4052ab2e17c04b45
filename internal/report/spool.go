package report

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// A block holds a piece of one stream, then the offset of the stream's next block.
const (
	blockSize = 1024
	blockData = blockSize - 8
)

// A spool keeps many streams of bytes in one temporary file, and only the
// unfinished block of each in memory. The file never outlives the process, so
// its layout is free to change.
type spool struct {
	file *os.File
	end  int64
	err  error // the first failure to write
}

// A stream is a chain of blocks. Each block's place is reserved while the one
// before it is written, so the chain needs no index.
type stream struct {
	head, next int64 // the offsets of the first block and of the one to come
	blocks     int64
	tail       []byte
}

func newSpool() (*spool, error) {
	f, err := os.CreateTemp("", "ctwatch-report-")
	if err != nil {
		return nil, fmt.Errorf("the report needs a temporary file: %w", err)
	}
	// Where an open file can be removed, not even a kill leaves it behind.
	// Elsewhere this fails, and close removes it.
	_ = os.Remove(f.Name())
	return &spool{file: f}, nil
}

func (s *spool) close() error {
	closed := s.file.Close()
	if err := os.Remove(s.file.Name()); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(closed, err)
	}
	return closed
}

func (s *spool) reserve(size int) (offset int64) {
	offset, s.end = s.end, s.end+int64(size)
	return offset
}

func (s *spool) writeAt(data []byte, offset int64) {
	if _, err := s.file.WriteAt(data, offset); err != nil && s.err == nil {
		s.err = fmt.Errorf("writing the report's temporary file (TMPDIR sets its folder): %w", err)
	}
}

// put stores data outside any stream, and returns its offset.
func (s *spool) put(data []byte) int64 {
	offset := s.reserve(len(data))
	s.writeAt(data, offset)
	return offset
}

func (s *spool) append(to *stream, data []byte) {
	for len(to.tail)+len(data) >= blockData {
		if to.blocks == 0 {
			to.head = s.reserve(blockSize)
			to.next = to.head
		}
		room, offset := blockData-len(to.tail), to.next
		to.next = s.reserve(blockSize)
		block := binary.LittleEndian.AppendUint64(append(to.tail, data[:room]...), uint64(to.next))
		s.writeAt(block, offset)
		to.tail, data = block[:0], data[room:]
		to.blocks++
	}
	to.tail = append(to.tail, data...)
}

// A streamReader reads one stream from its start.
type streamReader struct {
	file   *os.File
	rest   stream // what is not yet in unread
	unread []byte
	block  [blockSize]byte
}

func (r *streamReader) reset(s *spool, from stream) { r.file, r.rest, r.unread = s.file, from, nil }

// ReadByte implements io.ByteReader.
func (r *streamReader) ReadByte() (byte, error) {
	if len(r.unread) == 0 {
		if err := r.fill(); err != nil {
			return 0, err
		}
	}
	b := r.unread[0]
	r.unread = r.unread[1:]
	return b, nil
}

func (r *streamReader) fill() error {
	switch {
	case r.rest.blocks > 0:
		if _, err := r.file.ReadAt(r.block[:], r.rest.head); err != nil {
			return err
		}
		r.unread = r.block[:blockData]
		r.rest.head = int64(binary.LittleEndian.Uint64(r.block[blockData:]))
		r.rest.blocks--
	case len(r.rest.tail) > 0:
		r.unread, r.rest.tail = r.rest.tail, nil
	default:
		return io.ErrUnexpectedEOF
	}
	return nil
}
