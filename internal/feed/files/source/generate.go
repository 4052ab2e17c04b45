package source

import (
	"bytes"
	"io"
	"iter"

	"ctwatch/internal/feed/files/spelling"
)

// Generate reads the text that parts yields. An error follows the text that it
// comes with, and the end of parts is io.EOF.
func Generate(parts iter.Seq2[[]byte, error]) io.ReadCloser {
	next, stop := iter.Pull2(parts)
	return &generated{next: next, stop: stop}
}

type generated struct {
	next func() ([]byte, error, bool)
	stop func()
	text []byte
	err  error
}

func (g *generated) Read(p []byte) (n int, err error) {
	for len(g.text) == 0 {
		if err, g.err = g.err, nil; err != nil {
			return 0, err
		}
		var more bool
		if g.text, g.err, more = g.next(); !more {
			return 0, io.EOF
		}
	}
	n = copy(p, g.text)
	g.text = g.text[n:]
	return n, nil
}

func (g *generated) Close() error {
	g.stop()
	return nil
}

// Header spells the line of some titles, which must not pass for a row of numbers.
func Header(titles []string) (line []byte) {
	for _, title := range titles {
		if spelling.IsNumber([]byte(title)) {
			title = "column " + title
		}
		line = append(AppendCell(line, []byte(title)), ',')
	}
	return append(bytes.TrimSuffix(line, []byte(",")), '\n')
}

// AppendCell keeps a row on one line, so that lines count rows. A value too
// long for any use is cut.
func AppendCell(dst, s []byte) []byte {
	const longest = 256
	if len(s) > longest {
		s = append(s[:longest:longest], "…"...) // which no number ends in
	}
	if !bytes.ContainsAny(s, ",\"\r\n") {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	for _, b := range s {
		switch b {
		case '"':
			dst = append(dst, '"')
		case '\r', '\n':
			b = '\x7f'
		}
		dst = append(dst, b)
	}
	return append(dst, '"')
}
