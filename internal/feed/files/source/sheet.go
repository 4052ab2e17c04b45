package source

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"ctwatch/internal/scalar"
)

// The size of a sheet.
const (
	maxSheetRows    = 1 << 20
	maxSheetColumns = 1 << 14
)

// cell is a cell of a sheet, or a shared string.
type cell struct {
	row, column int // from 1
	kind        string
	style       int
	value       []byte
}

// cells yields the elements of a name in a part, each with the text of its values
// and valid until the next. It adds the bytes that it has taken to read.
func (b *workbook) cells(part, element string, read *atomic.Int64) iter.Seq2[*cell, error] {
	return func(yield func(*cell, error) bool) {
		f, err := b.archive.Open(part)
		if err != nil {
			yield(nil, err)
			return
		}
		defer f.Close()
		var c cell
		inValue, inReading, depth := false, false, 0
		for d := xml.NewDecoder(counted{f, read}); ; {
			token, err := d.RawToken()
			if errors.Is(err, io.EOF) {
				if depth <= 0 {
					return
				}
				err = io.ErrUnexpectedEOF
			}
			if err != nil {
				yield(nil, err)
				return
			}
			switch t := token.(type) {
			case xml.StartElement:
				depth++
				switch t.Name.Local {
				case "row", element:
					c.start(t)
				case "rPh": // how a Japanese word is pronounced
					inReading = true
				case "v", "t":
					inValue = !inReading
				}
			case xml.CharData:
				if inValue {
					c.value = append(c.value, t...)
				}
			case xml.EndElement:
				depth--
				inValue, inReading = false, inReading && t.Name.Local != "rPh"
				if t.Name.Local == element && !yield(&c, nil) {
					return
				}
			}
		}
	}
}

// start moves on to a row or a cell, which is the next unless it says otherwise.
func (c *cell) start(e xml.StartElement) {
	isRow := e.Name.Local == "row"
	*c = cell{row: c.row, column: c.column + 1, value: c.value[:0]}
	if isRow {
		c.row, c.column = c.row+1, 0
	}
	for _, a := range e.Attr {
		switch {
		case a.Name.Local == "r" && isRow:
			c.row, _ = strconv.Atoi(a.Value)
		case a.Name.Local == "r":
			c.column = 0
			for i := 0; i < min(len(a.Value), 4) && a.Value[i] >= 'A'; i++ {
				c.column = 26*c.column + int(a.Value[i]-'A') + 1
			}
		case a.Name.Local == "t":
			c.kind = a.Value
		case a.Name.Local == "s":
			c.style, _ = strconv.Atoi(a.Value)
		}
	}
}

// text spells a sheet as comma-separated text, with a line for each of its rows.
func (b *workbook) text(in *Input, s sheet) iter.Seq2[[]byte, error] {
	const enough = 32 << 10
	return func(yield func([]byte, error) bool) {
		var out []byte
		row, column, width, spelled := 1, 1, s.width, 0.0
		// Empty cells are not stored, but a short row would pass for a broken one.
		moveTo := func(nextRow, nextColumn int) {
			if nextRow > row {
				out, column = append(out, strings.Repeat(",", width-column)+strings.Repeat("\n", nextRow-row)...), 1
			}
			out = append(out, strings.Repeat(",", nextColumn-column)...)
			row, column, width = nextRow, nextColumn, max(width, nextColumn)
		}
		for c, err := range b.cells(s.part, "c", &in.read) {
			if err == nil && len(c.value) == 0 {
				continue
			}
			if err == nil && (c.row < row || c.row == row && c.column < column || c.column < 1 || c.row > maxSheetRows || c.column > maxSheetColumns) {
				err = fmt.Errorf("a cell after row %d is out of place", row)
			}
			if err == nil {
				moveTo(c.row, c.column)
				out, err = b.appendValue(out, c)
			}
			switch {
			case err != nil:
				yield(out, damaged("workbook", err))
				return
			case !in.budget.allows(spelled, in.read.Load()):
				yield(out, errBomb)
				return
			case len(out) >= enough:
				if !yield(out, nil) {
					return
				}
				spelled, out = spelled+float64(len(out)), out[:0]
			}
		}
		moveTo(row+1, 1)
		yield(out, nil)
	}
}

func (b *workbook) appendValue(dst []byte, c *cell) ([]byte, error) {
	if c.kind == "s" {
		i, err := strconv.Atoi(string(c.value))
		if err != nil || i < 0 || i >= len(b.shared) {
			return dst, fmt.Errorf("a cell in row %d refers to text that is not there", c.row)
		}
		return AppendCell(dst, []byte(b.shared[i])), nil
	}
	number, ok := scalar.ParseFloat(c.value)
	const lastDay = 2958465 // of the year 9999
	switch {
	case !ok || c.kind != "" && c.kind != "n":
		return AppendCell(dst, c.value), nil
	case c.style >= 0 && c.style < len(b.isTime) && b.isTime[c.style] && number >= 0 && number <= lastDay:
		return b.appendTime(dst, number), nil
	case math.Abs(number) < 1e21 && math.Abs(number) > 1e-21:
		return strconv.AppendFloat(dst, number, 'f', -1, 64), nil
	}
	return append(dst, c.value...), nil
}

// appendTime rounds to the millisecond, which is all that a spreadsheet keeps.
func (b *workbook) appendTime(dst []byte, days float64) []byte {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	layout := "2006-01-02T15:04:05.999"
	if days < 1 {
		layout = "15:04:05.999"
	}
	return time.UnixMilli(start.UnixMilli()+int64(math.Round(days*86400e3))).UTC().AppendFormat(dst, layout)
}
