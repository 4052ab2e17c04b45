package output

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"ctwatch/internal/text"
)

// WriteRows writes a result that is complete and fits in memory. Columns are
// named as in JSON, such as "per_day"; a cell is anything JSON can hold.
func WriteRows(w io.Writer, format Format, columns []string, rows [][]any) error {
	b := buffer{w: w}
	var t table
	switch format {
	case Table:
		t = tableFor(columns, rows)
	case CSV:
		b.pending = append(b.pending, strings.Join(columns, ",")+"\n"...)
	case JSON:
	}
	for _, row := range rows {
		var err error
		switch format {
		case Table:
			b.pending = bytes.TrimRight(t.appendRow(b.pending, spell(row)...), " ")
		case CSV:
			b.pending = appendRowCSV(b.pending, row)
		case JSON:
			b.pending, err = appendRowJSON(b.pending, columns, row)
		}
		if err == nil {
			err = b.endLine()
		}
		if err != nil {
			return err
		}
	}
	return b.Flush()
}

// tableFor returns a table whose columns are wide enough for all rows.
func tableFor(columns []string, rows [][]any) table {
	t := table{widths: make([]int, len(columns)-1)}
	for _, column := range columns {
		t.titles = append(t.titles, strings.ToUpper(strings.ReplaceAll(column, "_", " ")))
	}
	for _, row := range rows {
		for i, cell := range spell(row[:len(t.widths)]) {
			t.widths[i] = max(t.widths[i], utf8.RuneCountInString(text.Printable(cell)))
		}
	}
	return t
}

func spell(row []any) []string {
	cells := make([]string, len(row))
	for i, cell := range row {
		if f, ok := cell.(float64); ok {
			cell = strconv.FormatFloat(f, 'f', -1, 64)
		}
		cells[i] = fmt.Sprint(cell)
	}
	return cells
}

func appendRowCSV(dst []byte, row []any) []byte {
	for i, cell := range spell(row) {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendText(dst, cell)
	}
	return dst
}

func appendRowJSON(dst []byte, columns []string, row []any) ([]byte, error) {
	dst = append(dst, '{')
	for i, cell := range row {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(text.AppendJSONString(dst, columns[i]), ':')
		if s, ok := cell.(string); ok {
			dst = text.AppendJSONString(dst, s)
			continue
		}
		value, err := json.Marshal(cell)
		if err != nil {
			return nil, err
		}
		dst = append(dst, value...)
	}
	return append(dst, '}'), nil
}
