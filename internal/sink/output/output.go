// Package output writes alerts and ticks for people and for programs: as a
// table, as JSON lines or as CSV.
package output

import (
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"ctwatch/internal/text"
)

// Format is a way of writing results.
type Format string

// The formats.
const (
	Table Format = "table"
	JSON  Format = "json"
	CSV   Format = "csv"
)

// flushAt is how much a writer gathers before it writes without being asked.
const flushAt = 64 << 10

// buffer gathers whole lines, so that no line is torn by another writer's.
type buffer struct {
	w       io.Writer
	pending []byte
	err     error
}

// Flush writes what is held back. Call it whenever no more is at hand.
func (b *buffer) Flush() error {
	if b.err == nil && len(b.pending) > 0 {
		_, b.err = b.w.Write(b.pending)
	}
	b.pending = b.pending[:0]
	return b.err
}

func (b *buffer) endLine() error {
	b.pending = append(b.pending, '\n')
	if len(b.pending) >= flushAt {
		return b.Flush()
	}
	return b.err
}

// table aligns rows that arrive one by one. A column widens for good when a
// cell outgrows it.
type table struct {
	titles []string // nil once written
	widths []int    // of every column but the last
}

func (t *table) appendRow(dst []byte, cells ...string) []byte {
	for i := range cells {
		cells[i] = text.Printable(cells[i])
		if i < len(t.widths) {
			t.widths[i] = max(t.widths[i], utf8.RuneCountInString(cells[i]))
		}
	}
	if titles := t.titles; titles != nil {
		t.titles = nil
		dst = append(t.appendRow(dst, titles...), '\n')
	}
	for i, width := range t.widths {
		dst = append(dst, cells[i]...)
		for range width - utf8.RuneCountInString(cells[i]) + 2 {
			dst = append(dst, ' ')
		}
	}
	return append(dst, cells[len(t.widths)]...)
}

func tableTime(ns int64) string {
	return time.Unix(0, ns).UTC().Format("2006-01-02 15:04:05.000")
}

// appendText appends a CSV field that a spreadsheet shows as text and never
// runs as a formula.
func appendText(dst []byte, s string) []byte {
	s = text.Printable(s)
	if rest := strings.TrimLeft(s, " "); rest != "" && strings.IndexByte("=+-@", rest[0]) >= 0 {
		s = "'" + s
	}
	if !strings.ContainsAny(s, `,;"`) {
		return append(dst, s...)
	}
	return append(append(append(dst, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
}
