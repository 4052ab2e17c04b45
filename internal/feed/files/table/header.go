package table

import (
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"

	"ctwatch/internal/feed/files/spelling"
)

// codePages are tried on a header that is not UTF-8.
var codePages = []encoding.Encoding{
	charmap.Windows1252, charmap.Windows1251, charmap.Windows1250, simplifiedchinese.GBK, japanese.ShiftJIS, korean.EUCKR,
}

// codePageOf returns the code page under which a header names more roles than
// it does as it stands, or nil.
func codePageOf(header *sampled) (best encoding.Encoding) {
	most := header.roles
	for _, page := range codePages {
		if n := countRoles(&header.row, func(s []byte) string { return decode(s, page) }); n > most {
			best, most = page, n
		}
	}
	return best
}

// decode reads text that is not UTF-8 in a code page, by default Windows-1252.
func decode(s []byte, page encoding.Encoding) string {
	if utf8.Valid(s) {
		return string(s)
	}
	if page == nil {
		page = charmap.Windows1252
	}
	decoded, _ := page.NewDecoder().Bytes(s) // what does not fit becomes U+FFFD
	return string(decoded)
}

// columns gathers the sample's columns, with the titles that the header gives.
func (f *frame) columns(body int, page encoding.Encoding) columnSet {
	width := f.width
	if f.header >= 0 {
		width = max(width, f.rows[f.header].width())
	}
	columns := make(columnSet, width)
	for i := range columns {
		c := &column{index: i}
		for _, r := range f.rows[body:] {
			if !r.broken && (r.values > 0 || len(r.cells) >= f.width) && r.roles < 2 {
				c.cells = append(c.cells, r.cell(i))
			}
		}
		if f.header >= 0 {
			c.name(decode(f.rows[f.header].cell(i), page))
		}
		columns[i] = c
	}
	if f.header >= 0 {
		f.readFurtherRows(columns, body, page)
		columns.findTickersInTitles()
	}
	return columns
}

func (c *column) name(title string) { c.title, c.meaning = title, meaningOf(title) }

// readFurtherRows takes in a header of several rows, as pandas writes one: a
// row of tickers above or below the names, and a row that names the index.
func (f *frame) readFurtherRows(columns columnSet, body int, page encoding.Encoding) {
	names := &f.rows[f.header]
	indexed := len(columns[0].cells) > 0 && spelling.FormOf(columns[0].cells[0]) != spelling.Text
	for i := max(0, f.header-1); i < body; i++ {
		r := &f.rows[i]
		if r == names || len(r.cells) < len(columns) {
			continue
		}
		first := decode(r.cell(0), page)
		role := meaningOf(first).role
		switch {
		case indexed && r.width() == len(columns) && (r.namesTickers() || first == "" && columns[0].title == ""):
			for _, c := range columns[1:] {
				c.ticker = decode(r.cell(c.index), page)
			}
			if columns[0].role != dateRole && columns[0].role != timeRole {
				columns[0].title, columns[0].meaning = "", meaning{role: dateRole}
			}
		case (role == dateRole || role == timeRole) && (columns[0].title == "" || indexed && r.width() == 1):
			columns[0].name(first)
		}
	}
}

// findTickersInTitles recognises titles that join a name and a ticker. One
// such title is not enough: "PREV CLOSE" is no close of the ticker PREV.
func (s columnSet) findTickersInTitles() {
	if len(s.named(priceRole, closeRole, bidRole)) > 0 {
		return
	}
	found, tickers := make([]meaning, len(s)), make([]string, len(s))
	closes, bars := 0, false
	for i, c := range s {
		found[i], tickers[i] = cutTicker(c.title)
		bars = bars || found[i].role == barRole
		if found[i].role == closeRole {
			closes++
		}
	}
	if closes == 0 || closes == 1 && !bars {
		return
	}
	for i, c := range s {
		if tickers[i] != "" {
			c.meaning, c.ticker = found[i], tickers[i]
		}
	}
}

// has reports whether the header holds all of these titles.
func (s columnSet) has(titles ...string) bool {
	return !slices.ContainsFunc(titles, func(title string) bool { return s.titled(title) == nil })
}

func (s columnSet) titled(title string) *column {
	return s.where(func(c *column) bool { return strings.EqualFold(c.title, title) }).first()
}
