package files

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

// jsonForm is how a file's JSON is laid out.
type jsonForm uint8

const (
	notJSON      jsonForm = iota
	jsonLines             // a record a line
	jsonDocument          // one array of records, or records that span lines
)

// jsonFormOf tells the form from the first bytes, which may be all there are.
func jsonFormOf(head []byte, ended bool) jsonForm {
	const enough = 8
	var lines [][]byte
	opening := 0
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) > 0 && len(lines) < enough {
			if lines = append(lines, line); opensJSON(line) {
				opening++
			}
		}
	}
	if len(lines) == 0 {
		return notJSON
	}
	first := lines[0]
	switch {
	case !opensJSON(first) && opening > 0 && 2*opening >= len(lines):
		return jsonLines // after a comment, or a line that was cut
	case !opensJSON(first):
		return notJSON
	case len(first) == 1:
		return jsonDocument
	case len(lines) == 1:
		// Some feeds send arrays, so a whole line with more to come is a record.
		inner := bytes.TrimSpace(first[1:])
		if first[0] == '[' && (inner[0] == '{' || inner[0] == '[') && (ended || !json.Valid(first)) {
			return jsonDocument
		}
		return jsonLines
	case json.Valid(first) || opensJSON(lines[1]) && json.Valid(lines[1]):
		return jsonLines
	case bytes.ContainsAny(first[len(first)-1:], ",[{") || lines[1][0] == ',':
		return jsonDocument
	}
	return jsonLines
}

// opensJSON is false for a title such as [Data].
func opensJSON(line []byte) bool {
	rest := bytes.TrimSpace(line[1:])
	return line[0] == '{' || line[0] == '[' && (len(rest) == 0 || bytes.ContainsAny(rest[:1], `{["]-0123456789`))
}

// recordLines rewrites a JSON document in place so that each record is a line.
// It only counts brackets: checking the records is the decoder's job.
type recordLines struct {
	r                 io.Reader
	depth             int
	inArray           bool // the outermost value is an array of records
	inString, escaped bool
}

func (d *recordLines) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	for i, b := range p[:n] {
		if b == '\n' || b == '\r' {
			p[i] = ' '
		}
		switch {
		case d.inString:
			d.inString, d.escaped = d.escaped || b != '"', !d.escaped && b == '\\'
		case b == '"':
			d.inString = true
		case b == '[' && d.depth == 0:
			p[i], d.depth, d.inArray = ' ', 1, true
		case b == '[' || b == '{':
			d.depth++
		case d.depth == 1 && d.inArray && (b == ',' || b == ']'):
			p[i] = '\n'
			if b == ']' {
				d.depth, d.inArray = 0, false
			}
		case (b == ']' || b == '}') && d.depth > 0:
			d.depth--
		case d.depth == 0 && b == '\n':
			p[i] = '\n'
		case d.depth == 0 && b == ',':
			p[i] = ' '
		}
	}
	if errors.Is(err, io.EOF) && d.depth > 0 {
		err = errors.New("the JSON is cut short")
	}
	return n, err
}

// jsonDecoder gives a feed's decoder the methods of a table's.
type jsonDecoder struct {
	*feed.Decoder
	ctx    context.Context
	symbol []byte // for records that name none
	record []byte
}

func (f *file) newJSONDecoder() *jsonDecoder {
	o := &f.options
	d := &jsonDecoder{Decoder: o.Format.NewDecoder(), ctx: f.ctx, symbol: []byte(o.Symbol)}
	d.KeepsZeros = f.keepsZeros
	// Among records that name their symbols, one that does not is not the file's.
	if o.Symbol == "" && !f.named {
		d.symbol = []byte(f.symbol)
	}
	return d
}

func (d *jsonDecoder) Split(text []byte) (length, lines int) {
	if length = bytes.IndexByte(text, '\n') + 1; length == 0 {
		length = len(text)
	}
	if length > 2 && text[0] == '{' && text[length-2] == '}' && text[length-1] == '\n' {
		d.record = text[:length-1]
		return length, 1
	}
	// Files that were joined have byte-order marks in the middle.
	d.record = bytes.TrimSpace(bytes.TrimPrefix(text[:length], []byte("\ufeff")))
	return length, 1
}

func (d *jsonDecoder) Ticks() ([]tick.Tick, error) { return d.Decode(d.ctx, d.symbol, d.record, 0) }

func (d *jsonDecoder) Blank() bool { return len(d.record) == 0 }
