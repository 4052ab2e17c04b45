package table

import (
	"cmp"
	"regexp"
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

func (c *column) name(title string) {
	c.title, c.meaning = title, meaningOf(title)
	c.titled = c.meaning
}

// readFurtherRows takes in a header of several rows, as pandas writes one: a
// row of tickers above or below the names, and a row that names the index.
func (f *frame) readFurtherRows(columns columnSet, body int, page encoding.Encoding) {
	names := &f.rows[f.header]
	indexed := len(columns[0].cells) > 0 && spelling.FormOf(columns[0].cells[0]) != spelling.Text
	// Bloomberg names each ticker once, above the titles that repeat for it.
	repeats, named := 0, false
	if price := columns.named(priceRole, closeRole, bidRole).first(); price != nil && len(columns.named(dateRole, timeRole)) < 2 {
		repeats = count(columns, func(c *column) bool { return c.title == price.title })
	}
	for i := max(0, f.header-2); i < body; i++ {
		r := &f.rows[i]
		namesEach := repeats > 1 && i < f.header && len(r.cell(0)) == 0 && r.holdsNames(repeats)
		if !namesEach && (r == names || i < f.header-1 || len(r.cells) < len(columns)) {
			continue
		}
		first := decode(r.cell(0), page)
		role := meaningOf(first).role
		switch {
		case indexed && (namesEach || !named && (r.namesTickers() && r.width() > 2 || r.width() == len(columns) && (r.namesTickers() || first == "" && columns[0].title == ""))):
			named = namesEach
			// Of a workbook's merged cells, only the first holds the word.
			for _, c := range columns[1:] {
				left := columns[c.index-1]
				c.ticker = cmp.Or(decode(r.cell(c.index), page), left.ticker)
				if c.title == "" && c.index > 1 {
					c.name(left.title)
				}
			}
			if columns[0].role != dateRole && columns[0].role != timeRole {
				columns[0].title, columns[0].meaning = "", meaning{role: dateRole}
			}
		case (role == dateRole || role == timeRole) && (columns[0].title == "" || indexed && r.width() == 1):
			columns[0].name(first)
		}
	}
}

// holdsNames reports whether so many cells of a row are filled, all differently.
func (r *row) holdsNames(n int) bool {
	names := slices.DeleteFunc(bareTitles(r), func(name string) bool { return name == "" })
	return len(names) == n && len(slices.Compact(slices.Sorted(slices.Values(names)))) == n
}

// findTickersInTitles recognises titles that join a name and a ticker. One
// such title is not enough: "PREV CLOSE" is no close of the ticker PREV.
func (s columnSet) findTickersInTitles() {
	if len(s.named(priceRole, closeRole, bidRole)) > 0 {
		return
	}
	found, tickers := make([]meaning, len(s)), make([]string, len(s))
	var roles [otherRole + 1]int
	for i, c := range s {
		found[i], tickers[i] = cutTicker(c.title)
		roles[found[i].role]++
	}
	if roles[closeRole] == 0 || roles[closeRole] == 1 && roles[barRole] == 0 {
		return
	}
	for i, c := range s {
		if tickers[i] != "" {
			c.meaning, c.titled, c.ticker = found[i], found[i], tickers[i]
		}
	}
}

// tickerTitle is a title such as BRK.B, ^GSPC, EURUSD=X or "IBM US Equity".
var tickerTitle = regexp.MustCompile(`^[A-Z0-9^][A-Z0-9.:/=&_ -]{0,19}( (Equity|Index|Curncy|Comdty))?$`)

// priceTitle is what no ticker is called. BID, NAV and PX all have been tickers.
var priceTitle = regexp.MustCompile(`CLOSE|PRICE|^LAST$`)

// findTickerColumns recognises a time beside a column of prices for each
// ticker. Some tickers read as names too, as C, V and LOW do.
func (s columnSet) findTickerColumns() {
	when := cmp.Or(s.where(func(c *column) bool { return c.form >= spelling.Date }).first(), s[0])
	if when.form < spelling.Date && when.role != dateRole && when.role != timeRole {
		return
	}
	rest := s.where(func(c *column) bool {
		isRemark := c.role == noRole && c.form == spelling.Text && !tickerTitle.MatchString(c.title)
		return c != when && !isRemark && (c.title != "" || c.index > 0 && len(c.filled) > 0) // the first may number the rows
	})
	if len(rest) < 2 || !rest.areTickers(tickerTitle.MatchString(when.title)) {
		return
	}
	for _, c := range rest {
		c.meaning, c.titled, c.ticker = meaning{role: priceRole}, meaning{}, c.title
	}
}

// areTickers weighs the titles of columns. Capitals say less where all titles are in them.
func (s columnSet) areTickers(allCapitals bool) bool {
	const many = 6
	known, bars := len(s)-len(s.named(noRole)), len(s.named(barRole))
	seen := map[string]bool{}
	for _, c := range s {
		if !tickerTitle.MatchString(c.title) || priceTitle.MatchString(c.title) || c.ticker != "" || seen[c.title] || len(c.filled) > 0 && c.form != spelling.Number {
			return false
		}
		seen[c.title] = true
	}
	named := count(s, func(c *column) bool {
		return slices.ContainsFunc(words(c.title), func(word string) bool {
			role := meanings[bare(word)].role
			return len(word) > 2 && role >= priceRole && (role <= sizeRole || role == barRole && word != c.title)
		})
	})
	jumpy := count(s, func(c *column) bool { return len(c.filled) > 0 && !c.movesAsPrice(nil) })
	switch n := len(s); {
	case 4*jumpy > n, named > n/many, bars >= 3 && n < 4*many:
		return false
	case allCapitals:
		return 3*known < n
	}
	return 3*known <= 2*len(s)
}

// has reports whether the header holds all of these titles.
func (s columnSet) has(titles ...string) bool {
	return !slices.ContainsFunc(titles, func(title string) bool { return s.withTitle(title) == nil })
}

func (s columnSet) withTitle(title string) *column {
	return s.where(func(c *column) bool { return strings.EqualFold(c.title, title) }).first()
}
