package source

import (
	"bytes"
	"fmt"
	"os"
)

// Spool keeps bytes to be read again: in memory while they are few, and then
// in a temporary file.
type Spool struct {
	Limit  int // of the bytes in memory
	memory []byte
	file   *os.File
	linked bool // the file still has its name
	size   int64
}

// Size is the number of bytes written.
func (s *Spool) Size() int64 { return s.size }

// Write appends.
func (s *Spool) Write(p []byte) (n int, err error) {
	if s.file == nil && len(s.memory)+len(p) <= s.Limit {
		s.memory, s.size = append(s.memory, p...), s.size+int64(len(p))
		return len(p), nil
	}
	if s.file == nil {
		err = s.moveToDisk()
	}
	if err == nil {
		n, err = s.file.WriteAt(p, s.size)
	}
	s.size += int64(n)
	if err != nil {
		return n, fmt.Errorf("keeping a temporary copy (TMPDIR says where): %w", err)
	}
	return n, nil
}

func (s *Spool) moveToDisk() (err error) {
	s.file, err = os.CreateTemp("", "ctwatch-*")
	if err != nil {
		return err
	}
	// Without a name the file goes even if we are killed. Windows refuses this.
	s.linked = os.Remove(s.file.Name()) != nil
	_, err = s.file.Write(s.memory)
	s.memory = nil
	return err
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	if s.file != nil {
		return s.file.ReadAt(p, offset)
	}
	return bytes.NewReader(s.memory).ReadAt(p, offset)
}

// Close drops the content.
func (s *Spool) Close() (err error) {
	if s.file != nil {
		err = s.file.Close()
		if s.linked {
			err = os.Remove(s.file.Name())
		}
	}
	*s = Spool{}
	return err
}
