package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// MaxLine is the longest line, in bytes.
const MaxLine = 16 << 20

// Lines cuts text into chunks of whole lines. In a chunk, a line ends with
// "\n" or "\r\n", whatever it ended with in the text.
type Lines struct {
	r io.Reader
	// Whole, if set, says how much of some lines can be read without those that follow.
	Whole func(lines []byte) int
	// Eager hands over what one read gives, rather than fill the chunk.
	Eager bool

	next    int64  // the number of the first line in rest
	rest    []byte // read but not yet handed over
	afterCR bool   // a "\n" that comes next belongs to the line before
	err     error
}

// NewLines starts at line 1.
func NewLines(r io.Reader) *Lines { return &Lines{r: r, next: 1} }

// Read returns the next chunk, built in buf, and the number of its first line.
// The chunk outgrows buf only for a line that does. It returns either a chunk
// or an error, which is final unless it is ErrPaused.
func (l *Lines) Read(buf []byte) (chunk []byte, first int64, err error) {
	buf = append(buf[:0], l.rest...)
	end, lines := 0, bytes.LastIndexByte(buf, '\n')+1
	for end == 0 && l.err == nil {
		if len(buf)-lines > MaxLine {
			line := l.next + int64(bytes.Count(buf, []byte{'\n'}))
			l.err = fmt.Errorf("line %d is longer than the limit of %d MiB", line, MaxLine>>20)
			break
		}
		seen := len(buf)
		buf = l.fill(buf)
		if i := bytes.LastIndexByte(buf[seen:], '\n'); i >= 0 {
			lines = seen + i + 1
			if end = lines; l.Whole != nil {
				end = l.Whole(buf[:lines])
			}
		}
	}
	switch {
	case errors.Is(l.err, io.EOF):
		end = len(buf)
	case l.err != nil && !errors.Is(l.err, ErrPaused):
		end = lines // the line that the failure cut short is dropped
	}
	l.rest = append(l.rest[:0], buf[end:]...)
	if end == 0 {
		if err = l.err; errors.Is(err, ErrPaused) {
			l.err = nil
		}
		return nil, 0, err
	}
	first = l.next
	l.next += int64(bytes.Count(buf[:end], []byte{'\n'}))
	return buf[:end], first, nil
}

func (l *Lines) fill(buf []byte) []byte {
	if len(buf) == cap(buf) {
		buf = slices.Grow(buf, min(max(len(buf), 4096), MaxLine/4))
	}
	for start := len(buf); l.err == nil && len(buf) < cap(buf) && (!l.Eager || len(buf) == start); {
		var n int
		n, l.err = l.r.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+l.mendEnds(buf[len(buf):len(buf)+n])]
	}
	return buf
}

// mendEnds turns each lone "\r" into "\n", in place, and returns the new length.
func (l *Lines) mendEnds(p []byte) int {
	if len(p) == 0 {
		return 0
	}
	if l.afterCR && p[0] == '\n' {
		p = p[:copy(p, p[1:])]
	}
	l.afterCR = len(p) > 0 && p[len(p)-1] == '\r'
	for rest := p; ; {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 {
			return len(p)
		}
		if i+1 == len(rest) || rest[i+1] != '\n' {
			rest[i] = '\n'
		}
		rest = rest[i+1:]
	}
}
