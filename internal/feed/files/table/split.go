package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"
)

// delimiter is what separates cells: a byte, or one of the uses of spaces.
type delimiter byte

const (
	spaces      delimiter = ' ' // any run of spaces
	spacesInner delimiter = 1   // the same, but a time of day stays with its date
	spacesWide  delimiter = 2   // two spaces or more
)

var delimiterNames = map[delimiter]string{',': "commas", ';': "semicolons", '\t': "tabs", spaces: "spaces", spacesInner: "spaces", spacesWide: "spaces"}

func (d delimiter) String() string { return cmp.Or(delimiterNames[d], "'"+string(rune(d))+"'") }

// maxRowLines is how many lines the quoted cells of one row may span. An
// unclosed quote must cost its own row and not those that follow.
const maxRowLines = 32

// row is one split row. Its cells point into the text.
type row struct {
	cells   [][]byte
	length  int  // in bytes, with its line end
	lines   int  // more than 1 if a quoted cell holds a line end
	broken  bool // a quote is left open, or text follows a closing one
	trimmed bool // no cell can have padding
}

// split reads the first row of text into r. Cells keep their padding.
func (d delimiter) split(text []byte, r *row) {
	if d != spaces && d > spacesWide && d.splitPlain(text, r) {
		return
	}
	end := lineEnd(text, 0)
	r.length, r.lines, r.trimmed = min(end+1, len(text)), 1, false
	open := d.splitLine(text[:end], r)
	for more, lines := end, 2; open && more < len(text) && lines <= maxRowLines; lines++ {
		more = lineEnd(text, more+1)
		if open = d.splitLine(text[:more], r); !r.broken {
			r.length, r.lines = min(more+1, len(text)), lines
		}
	}
}

func lineEnd(text []byte, from int) int {
	if i := bytes.IndexByte(text[from:], '\n'); i >= 0 {
		return from + i
	}
	return len(text)
}

// splitLine reports whether the line ends inside quotes.
func (d delimiter) splitLine(line []byte, r *row) (open bool) {
	if n := len(line); n > 0 && line[n-1] == '\r' {
		line = line[:n-1]
	}
	r.cells, r.broken = r.cells[:0], false
	if d == spaces || d == spacesInner || d == spacesWide {
		return d.splitSpaces(line, r)
	}
	for len(r.cells) <= maxColumns {
		start := 0
		for start < len(line) && line[start] == ' ' {
			start++
		}
		if start < len(line) && line[start] == '"' {
			var cell []byte
			cell, line, open = cutQuoted(line[start+1:])
			if open {
				r.broken = true
				return true
			}
			r.cells = append(r.cells, cell)
			for len(line) > 0 && line[0] == ' ' {
				line = line[1:]
			}
			if len(line) == 0 || line[0] != byte(d) {
				r.broken = len(line) > 0
				return false
			}
			line = line[1:]
		} else if i := bytes.IndexByte(line, byte(d)); i >= 0 {
			r.cells, line = append(r.cells, line[:i]), line[i+1:]
		} else {
			r.cells = append(r.cells, line)
			return false
		}
	}
	r.broken = true
	return false
}

// splitPlain reads a row without quotes, or reports that it cannot. Cells are too
// short for a search of each to pay, so it looks at eight bytes at a time.
func (d delimiter) splitPlain(text []byte, r *row) bool {
	const ones, low, high = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x8080808080808080
	// find sets the high bit of each byte that is b.
	find := func(word uint64, b byte) uint64 {
		word ^= ones * uint64(b)
		return ^((word&low + low) | word | low)
	}
	cells, start, padding := r.cells[:0], 0, uint64(0)
	for i := 0; i+8 <= len(text) && i < maxColumns-8; i += 8 {
		word := binary.LittleEndian.Uint64(text[i:])
		stops := find(word, '\n') | find(word, '"')
		before := (stops - 1) &^ stops
		marks := find(word, byte(d)) & before
		padding |= (^(word&low + ones*(0x80-'!')) | word) & high & before &^ marks
		for ; marks != 0; marks &= marks - 1 {
			end := i + bits.TrailingZeros64(marks)/8
			cells, start = append(cells, text[start:end]), end+1
		}
		if stops != 0 {
			end := i + bits.TrailingZeros64(stops)/8
			r.length, r.lines, r.broken, r.trimmed = end+1, 1, false, padding == 0
			if end > start && text[end-1] == '\r' {
				end--
			}
			r.cells = append(cells, text[start:end])
			return text[r.length-1] == '\n'
		}
	}
	return false
}

// cutQuoted cuts at the quote that closes a cell. Doubled quotes stay doubled.
func cutQuoted(s []byte) (cell, rest []byte, open bool) {
	for i := 0; ; i += 2 {
		n := bytes.IndexByte(s[i:], '"')
		if n < 0 {
			return nil, nil, true
		}
		if i += n; i+1 == len(s) || s[i+1] != '"' {
			return s[:i], s[i+1:], false
		}
	}
}

func (d delimiter) splitSpaces(line []byte, r *row) (open bool) {
	for line = trim(line); len(line) > 0 && !r.broken; line = trim(line) {
		var cell []byte
		if line[0] == '"' {
			cell, line, open = cutQuoted(line[1:])
		} else {
			n := wordEnd(line, 0)
			for n < len(line) && line[n] == ' ' && d.joins(line[n+1:wordEnd(line, n+1)]) {
				n = wordEnd(line, n+1)
			}
			cell, line = line[:n], line[n:]
		}
		r.cells = append(r.cells, cell)
		r.broken = open || len(r.cells) > maxColumns
	}
	return open
}

func wordEnd(line []byte, i int) int {
	for i < len(line) && line[i] != ' ' && line[i] != '\t' {
		i++
	}
	return i
}

// joins reports whether a word after a single space is part of the cell before.
func (d delimiter) joins(word []byte) bool {
	switch string(word) {
	case "":
		return false
	case "AM", "PM", "UTC", "GMT":
		return true
	}
	return d == spacesWide || d == spacesInner && word[0]-'0' <= 9 && bytes.IndexByte(word, ':') > 0
}

// trim drops padding: spaces, controls such as NUL, and no-break spaces.
func trim(s []byte) []byte {
	for len(s) > 0 && s[0] <= ' ' {
		s = s[1:]
	}
	for len(s) > 0 && s[len(s)-1] <= ' ' {
		s = s[:len(s)-1]
	}
	if len(s) > 0 && (s[0] == 0xc2 || s[len(s)-1] == 0xa0) {
		return bytes.Trim(s, "\u00a0 ")
	}
	return s
}

// cell returns the content of cell i, which is empty where the row has none.
func (r *row) cell(i int) []byte {
	if r.trimmed && i < len(r.cells) {
		return r.cells[i]
	}
	return r.trimCell(i)
}

func (r *row) trimCell(i int) []byte {
	if i >= len(r.cells) {
		return nil
	}
	s := r.cells[i]
	if len(s) > 0 && s[0]-'!' < 0x7f-'!' && s[0] != '=' && s[len(s)-1]-'!' < 0x7f-'!' {
		return s
	}
	s = trim(s)
	// Exports write ="0700" so that a spreadsheet keeps the zero.
	if len(s) > 2 && s[0] == '=' && s[1] == '"' {
		return bytes.Trim(s[1:], `"`)
	}
	return s
}

// width counts the cells up to the last that is not empty.
func (r *row) width() int {
	n := len(r.cells)
	for n > 0 && len(r.cell(n-1)) == 0 {
		n--
	}
	return n
}

// WholeRows returns how much of some whole lines can be read without the lines
// that follow: all of it, unless it ends within a quoted cell.
func WholeRows(lines []byte) int {
	end, quotes := len(lines), bytes.Count(lines, []byte{'"'})
	for range maxRowLines {
		if quotes%2 == 0 {
			return end
		}
		start := bytes.LastIndexByte(lines[:end-1], '\n') + 1
		end, quotes = start, quotes-bytes.Count(lines[start:end], []byte{'"'})
	}
	return len(lines)
}
