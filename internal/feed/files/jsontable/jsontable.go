// Package jsontable spells JSON that is a table in all but syntax as
// comma-separated text, so that one set of rules reads the columns of any table.
//
// It knows records with titles for keys, objects keyed by time, columns as
// arrays or objects, and rows as arrays, each also within a wrapper that may
// name the symbol and the zone.
package jsontable

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/tidwall/gjson"

	"ctwatch/internal/feed/files/source"
)

const (
	sampleRows = 200 // in which the columns are sought
	maxColumns = 10_000
)

// Shape is the columns of a table in JSON.
type Shape struct {
	// Zone is the time zone that the JSON names, if any.
	Zone string

	titles  []string
	columns map[string]int
}

// Find looks at some records, one a line. It returns nil unless most hold rows.
func Find(records []byte) *Shape {
	s, w := &Shape{columns: map[string]int{}}, newWalker()
	tables, others, rows := 0, 0, 0
	for record := range bytes.Lines(records) {
		v, ok := parse(record)
		if !ok {
			continue
		}
		before := rows
		w.walk(v, wrapper{}, func(row []field, in wrapper) bool {
			if rows == 0 {
				s.Zone = in.zone
			}
			s.add(row)
			rows++
			return rows < sampleRows
		})
		if rows > before {
			tables++
		} else {
			others++
		}
		if max(rows, others) >= sampleRows {
			break
		}
	}
	if s.titles == nil || others > tables {
		return nil
	}
	return s
}

func (s *Shape) add(row []field) {
	for _, f := range row {
		if _, known := s.columns[f.title]; !known && len(s.titles) < maxColumns {
			s.columns[f.title] = len(s.titles)
			s.titles = append(s.titles, f.title)
		}
	}
}

// parse also takes Python's NaN, for a null.
func parse(record []byte) (gjson.Result, bool) {
	record = bytes.TrimSpace(bytes.TrimPrefix(record, []byte("\ufeff")))
	valid := json.Valid(record)
	if !valid {
		record = bytes.ReplaceAll(record, []byte("NaN"), []byte("null"))
		valid = json.Valid(record)
	}
	return gjson.ParseBytes(record), valid
}

// NewReader returns the table of some records, which stand one a line. Line 1 is
// its header. A record that holds no row takes up one line all the same.
func (s *Shape) NewReader(records *source.Lines) io.ReadCloser {
	const enough = 32 << 10
	return source.Generate(func(yield func([]byte, error) bool) {
		w, cells, buf := newWalker(), make([]string, len(s.titles)), make([]byte, 2*enough)
		out, reading, rows := source.Header(s.titles), true, 0
		addRow := func(row []field, in wrapper) bool {
			if in.zone != s.Zone && in.zone != "" {
				yield(out, errors.New("the JSON holds tables in several time zones; give each as a file of its own"))
				return false
			}
			out, rows = s.appendRow(out, cells, row), rows+1
			if len(out) >= enough {
				reading, out = yield(out, nil), out[:0]
			}
			return reading
		}
		for reading {
			chunk, _, err := records.Read(buf)
			for record := range bytes.Lines(chunk) {
				before := rows
				if v, ok := parse(record); ok && !w.walk(v, wrapper{}, addRow) {
					return
				}
				if rows == before { // which is then skipped and counted, unless it is blank
					out = append(source.AppendCell(out, bytes.ReplaceAll(bytes.TrimSpace(record), []byte(`"`), []byte("'"))), '\n')
				}
			}
			reading, out = yield(out, err), out[:0]
		}
	})
}

func (s *Shape) appendRow(out []byte, cells []string, row []field) []byte {
	clear(cells)
	for _, f := range row {
		if i, known := s.columns[f.title]; known {
			cells[i] = f.value
		}
	}
	for _, cell := range cells {
		out = append(source.AppendCell(out, []byte(strings.TrimSpace(cell))), ',')
	}
	out[len(out)-1] = '\n'
	return out
}
