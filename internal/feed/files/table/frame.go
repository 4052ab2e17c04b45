package table

import (
	"bytes"
	"fmt"
	"slices"

	"ctwatch/internal/feed/files/spelling"
)

const (
	maxColumns = 10_000
	// frameRows is how many rows are searched for the header and the delimiter.
	frameRows = 200
)

// sampled is a row of the sample that is not blank.
type sampled struct {
	row
	line   int64 // from 1
	start  int   // in the sample
	values int   // cells that are a number or a time
	roles  int   // different roles that its cells name
}

// frame is the start of a table under one delimiter.
type frame struct {
	delimiter delimiter
	rows      []sampled
	width     int // the usual number of cells in a row of data
	header    int // the row of names, or -1
}

// findFrame tries each delimiter and keeps the one that gives the most values.
func findFrame(sample []byte, columns Columns) *frame {
	first := bytes.Trim(sample[:lineEnd(sample, 0)], "\"\r")
	if len(first) >= 5 && bytes.EqualFold(first[:4], []byte("sep=")) && first[4] >= '\t' {
		return newFrame(sample, delimiter(first[4]))
	}
	best := newFrame(sample, ',')
	for _, d := range []delimiter{';', '\t', '|'} {
		if bytes.IndexByte(sample, byte(d)) >= 0 {
			if f := newFrame(sample, d); f.score() > best.score() || f.score() == best.score() && f.width > best.width {
				best = f
			}
		}
	}
	// Spaces also occur in titles and within times, so they must win clearly.
	if f := newFrame(sample, spaces); 2*f.score() > 3*best.score() {
		return spacedFrame(sample, f, columns)
	}
	return best
}

// spacedFrame picks the use of spaces under which the rows fit their names.
func spacedFrame(sample []byte, plain *frame, columns Columns) *frame {
	inner := newFrame(sample, spacesInner)
	if columns != nil {
		if slices.Contains(columns, meaning{role: dateRole}) && slices.Contains(columns, meaning{role: timeRole}) || inner.width < len(columns) {
			return plain
		}
		return inner
	}
	for _, f := range []*frame{newFrame(sample, spacesWide), plain, inner} {
		if f.header >= 0 && f.width > 1 && f.rows[f.header].width() == f.width {
			return f
		}
	}
	return inner
}

func newFrame(sample []byte, d delimiter) *frame {
	f := &frame{delimiter: d, header: -1}
	widths := map[int]int{}
	for start, line := 0, int64(1); start < len(sample) && len(f.rows) < frameRows; {
		r := sampled{line: line, start: start}
		d.split(sample[start:], &r.row)
		start, line = start+r.length, line+int64(r.lines)
		if r.width() == 0 {
			continue
		}
		r.classify()
		if r.values >= 2 {
			widths[r.width()]++
			if n, most := widths[r.width()], widths[f.width]; n > most || n == most && r.width() > f.width {
				f.width = r.width()
			}
		}
		f.rows = append(f.rows, r)
	}
	f.findHeader()
	return f
}

func (r *sampled) classify() {
	for i := range r.cells {
		if spelling.FormOf(r.cell(i)) != spelling.Text {
			r.values++
		}
	}
	if r.values < 2 {
		r.roles = countRoles(&r.row, plainText)
	}
}

func plainText(s []byte) string { return string(s) }

func countRoles(r *row, decode func([]byte) string) (n int) {
	var seen [otherRole + 1]bool
	for i := range r.cells {
		if role := meaningOf(decode(r.cell(i))).role; role != noRole && !seen[role] {
			seen[role] = true
			n++
		}
	}
	return n
}

// findHeader picks the row that names the most roles, and prefers one as wide
// as the data. Details of an export may stand above it, but not the data.
func (f *frame) findHeader() {
	const detailRows = 10
	best, data := 0, 0
	for i, r := range f.rows {
		if r.values >= 2 && r.width() >= f.width {
			data++
			if data > detailRows {
				return
			}
		}
		if r.values >= 2 || r.values == 1 && r.roles < 2 || len(r.cells) < 2 || data > 0 && r.roles < 2 {
			continue
		}
		score := 2 * r.roles
		if r.width() >= f.width {
			score += 3
		}
		extends := best > 0 && i > f.header+1 && r.startsWith(bareTitles(&f.rows[f.header].row))
		if score > best && !extends && (r.roles > 1 || len(r.cells) >= f.width-1) {
			best, f.header = score, i
		}
	}
}

func (f *frame) score() (score int) {
	for _, r := range f.rows {
		if len(r.cells) >= 2 {
			score += min(r.values, 2)
		}
	}
	if f.header >= 0 && f.rows[f.header].roles >= 2 {
		score += 4
	}
	return score
}

// body returns the index of the first row below the header and the rows of
// tickers or units that belong to it.
func (f *frame) body() int {
	const headerRows = 4
	if f.header < 0 {
		return max(0, slices.IndexFunc(f.rows, func(r sampled) bool {
			return r.values > 0 && len(r.cells) >= max(f.width, 2)
		}))
	}
	i := f.header + 1
	for i < min(len(f.rows), f.header+headerRows) && f.rows[i].continuesHeader() {
		i++
	}
	return i
}

// describe names the delimiter, and says where the header stands or else the rows start.
func (f *frame) describe(body int) string {
	format := "separated by " + f.delimiter.String()
	switch {
	case f.header >= 0 && body > f.header+1:
		return fmt.Sprintf("%s, header on lines %d to %d", format, f.rows[f.header].line, f.rows[body-1].line)
	case f.header >= 0:
		return fmt.Sprintf("%s, header on line %d", format, f.rows[f.header].line)
	case f.rows[body].line > 1:
		return fmt.Sprintf("%s, rows from line %d", format, f.rows[body].line)
	}
	return format
}

func (r *sampled) continuesHeader() bool {
	if r.namesTickers() {
		return true
	}
	return !r.broken && r.values == 0 && !slices.ContainsFunc(r.cells, func(cell []byte) bool {
		cell = trim(cell)
		return bytes.ContainsAny(cell, "0123456789") || len(cell) > 2 && cell[0] != '-' && spelling.IsMissing(cell)
	})
}

// namesTickers reports whether the row says which ticker each column is of.
func (r *sampled) namesTickers() bool {
	name := bare(string(r.cell(0)))
	return name == "ticker" || name == "symbols" || name == "symbol"
}
