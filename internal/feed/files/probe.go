package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
)

const (
	sampleSize = 64 << 10
	// A table with very long rows gets a longer sample.
	sampleLines   = 20
	longestSample = 4 << 20
)

// probe reads as much of the file as it takes to know how to read it.
func (f *file) probe() error {
	text, err := f.in.Open(false)
	if err != nil {
		return err
	}
	defer text.Close()
	head, ended, err := readHead(text)
	if err != nil {
		return err
	}
	f.json = jsonFormOf(head, ended)
	switch {
	case f.json != notJSON:
		return f.probeJSON()
	case f.in.IsPipe(): // opened anew, it repeats that it has paused
		return f.probeTable(nil)
	}
	return f.probeTable(source.NewLines(io.MultiReader(bytes.NewReader(head), text)))
}

// readHead stops early for a slow pipe, once it has a line to go by.
func readHead(r io.Reader) (head []byte, ended bool, err error) {
	head = make([]byte, 0, sampleSize)
	for len(head) < cap(head) {
		n, err := r.Read(head[len(head):cap(head)])
		switch head = head[:len(head)+n]; {
		case errors.Is(err, io.EOF):
			return head, true, nil
		case errors.Is(err, source.ErrPaused):
			if bytes.ContainsAny(bytes.TrimLeft(head, " \t\r\n"), "\r\n") && bytes.ContainsAny(head, "{[0123456789") {
				return head, false, nil
			}
		case err != nil:
			return nil, false, err
		}
	}
	return head, false, nil
}

// probeTable opens the file anew if lines is nil.
func (f *file) probeTable(lines *source.Lines) error {
	if lines == nil {
		again, done, err := f.openLines(false)
		if err != nil {
			return err
		}
		defer done()
		lines = again
	}
	lines.Whole = table.WholeRows
	buf := make([]byte, sampleSize)
	end, err := f.detect(lines, buf)
	if err != nil {
		return err
	}
	for waiting := false; ; {
		switch {
		case errors.Is(end, io.EOF):
			return f.layout.Settle(true)
		case errors.Is(end, source.ErrPaused):
			open := f.layout.Settle(false)
			if open == nil || f.layout.Settled() {
				return open
			}
			if !waiting {
				f.options.Log.Warn().Str("file", f.in.Name).Msg("waiting for more rows, since so far " + open.Error())
			}
			waiting = true
		case end != nil:
			return end
		case f.layout.Settled():
			return f.layout.Settle(false)
		case f.ctx.Err() != nil:
			return f.ctx.Err()
		}
		var rows []byte
		rows, _, end = lines.Read(buf)
		f.layout.Observe(rows)
	}
}

// detect finds the layout from a sample. end is what stopped the sample short.
func (f *file) detect(lines *source.Lines, buf []byte) (end, err error) {
	var sample []byte
	for enough := sampleSize / 2; ; {
		var chunk []byte
		chunk, _, end = lines.Read(buf)
		paused := errors.Is(end, source.ErrPaused)
		if end != nil && !paused && !errors.Is(end, io.EOF) {
			return nil, end
		}
		sample = append(sample, chunk...)
		full := len(sample) >= longestSample || len(sample) > enough && bytes.Count(sample, []byte{'\n'}) >= sampleLines
		if end == nil && !full {
			continue
		}
		f.layout, err = table.Detect(sample, f.symbol, f.options.Options)
		switch noRows := errors.Is(err, table.ErrNoRows); {
		case noRows && len(sample) >= longestSample:
			return nil, fmt.Errorf("no row within the first %d MiB", longestSample>>20)
		case noRows && end == nil: // very many blank lines
			enough = longestSample
		case paused && !full && (noRows || errors.Is(err, table.ErrNoTable) && bytes.Count(sample, []byte{'\n'}) < sampleLines): // only a title or a header so far
		default:
			return end, err
		}
	}
}
