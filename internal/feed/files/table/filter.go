package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
)

// Filter keeps the rows whose column holds one of some values.
type Filter struct {
	Column string
	Values []string
}

// ParseFilter reads NAME=A,B.
func ParseFilter(s string) (Filter, error) {
	name, list, ok := strings.Cut(s, "=")
	if name = strings.TrimSpace(name); !ok || name == "" || strings.HasSuffix(name, "!") {
		return Filter{}, fmt.Errorf("%s is not a column and the values to keep, such as Type=4,5", text.Excerpt(s))
	}
	f := Filter{Column: name}
	for value := range strings.SplitSeq(list, ",") {
		f.Values = append(f.Values, strings.TrimSpace(value))
	}
	return f, nil
}

// Keeps compares words in any case, and numbers by their value.
func (f Filter) Keeps(cell []byte) bool {
	number, isNumber := scalar.ParseFloat(cell)
	for _, value := range f.Values {
		if bytes.EqualFold(cell, []byte(value)) {
			return true
		}
		// Longer numbers are ids, which a float would round.
		if isNumber && len(cell) <= 15 {
			if n, ok := scalar.ParseFloat([]byte(value)); ok && n == number {
				return true
			}
		}
	}
	return false
}

// rowFilter is a test of one column of each row.
type rowFilter struct {
	column *column
	keeps  func(cell []byte) bool
	kept   string // in words
}

func (l *Layout) keeps(r *row) bool {
	for _, f := range l.filters {
		if !f.keeps(r.cell(f.column.index)) {
			return false
		}
	}
	return true
}

func (l *Layout) describeFilters() string {
	var tests []string
	for _, f := range l.filters {
		tests = append(tests, fmt.Sprintf("%s is %s", f.column, f.kept))
	}
	return strings.Join(tests, " and ")
}

// Filters reports whether some rows are left out on purpose.
func (l *Layout) Filters() bool { return l.filters != nil }

func (l *Layout) setUpFilters(columns columnSet) error {
	for _, f := range l.options.Filters {
		c, err := columns.find("--filter", f.Column)
		if err != nil {
			return err
		}
		l.addFilter(columns, rowFilter{c, f.Keeps, strings.Join(f.Values, " or ")})
	}
	return nil
}

// addFilter also takes the rows that fail out of the sample, unless all do.
func (l *Layout) addFilter(columns columnSet, f rowFilter) {
	l.filters = append(l.filters, f)
	tested := f.column.cells
	if !slices.ContainsFunc(tested, f.keeps) {
		return
	}
	for _, c := range columns {
		var kept [][]byte
		for row, cell := range c.cells {
			if f.keeps(tested[row]) {
				kept = append(kept, cell)
			}
		}
		c.cells = kept
		c.profile()
	}
}

var (
	quoteWord = regexp.MustCompile(`(?i)^(best[ _]?)?(bid|ask|offer)|^quote`)
	sideWord  = regexp.MustCompile(`(?i)^(bid|ask|offer|buy|sell|true|false|yes|no)$`)
)

// namesTrade is true of TRADE, "Trade NB" and Last, but not of "TRADE CANCELLED".
func namesTrade(cell []byte) bool {
	var room [32]byte
	word := room[:copy(room[:], cell)]
	for i := range word {
		word[i] |= 0x20
	}
	has := func(part string) bool { return bytes.Contains(word, []byte(part)) }
	return (has("trade") || string(word) == "last") && !has("cancel") && !has("correct") && !has("bust") && !has("break")
}

// keepTrades leaves out the quotes, orders and corrections that some tables hold
// among their trades. A --filter on the same column takes its place.
func (l *Layout) keepTrades(columns columnSet) error {
	price := l.series[0].price
	if price == nil || len(l.series) > 1 {
		return nil
	}
	prices := len(price.filled)
	only := func(c *column, values ...string) {
		l.addFilter(columns, rowFilter{c, Filter{Values: values}.Keeps, strings.Join(values, " or ")})
	}
	used := l.used()
	for _, c := range columns {
		if slices.Contains(used, c) || slices.ContainsFunc(l.filters, func(f rowFilter) bool { return f.column == c }) {
			continue
		}
		holds := func(word string) bool { return slices.ContainsFunc(c.filled, Filter{Values: []string{word}}.Keeps) }
		isKind, hasTrades, hasQuotes := c.titled == kindQualifier, slices.ContainsFunc(c.filled, namesTrade), slices.ContainsFunc(c.filled, quoteWord.Match)
		switch {
		case c.titled == corrections: // NYSE's TAQ; 1 is a trade as it was later corrected
			only(c, "0", "1")
		case isKind && (columns.areDatabentos() || holds("T") && (holds("Q") || holds("B") && holds("A"))):
			only(c, "T")
		case hasTrades && (isKind || hasQuotes), isKind && hasQuotes && (bare(price.title) == "value" || !c.all(sideWord.Match)):
			l.addFilter(columns, rowFilter{c, namesTrade, "a trade"})
		case isKind && hasQuotes:
			l.notef("%s is taken for the side of a trade; if its rows are quotes, keep one side with --filter %s=%s", c, c.flagName(), c.filled[0])
		case isKind && columns.areLobsters(c):
			return errors.New("the rows are LOBSTER's orders and trades, with prices in ten-thousandths; read the trades with --filter " +
				c.flagName() + "=4,5 --price-scale 0.0001")
		}
	}
	l.dropsPrices = len(price.filled) < prices
	return nil
}

func (s columnSet) areLobsters(kind *column) bool {
	hasOrders := slices.ContainsFunc(s, func(c *column) bool { return bare(c.title) == "orderid" })
	return hasOrders && s.has("direction") && kind.all(func(cell []byte) bool { return len(cell) == 1 && cell[0] >= '1' && cell[0] <= '7' })
}
