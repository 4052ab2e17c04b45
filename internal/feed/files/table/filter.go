package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/spelling"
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
	return Filter{Column: name, Values: each(strings.Split(list, ","), strings.TrimSpace)}, nil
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

func (f rowFilter) String() string { return f.column.String() + " is " + f.kept }

func (l *Layout) keeps(r *row) bool {
	for _, f := range l.filters {
		if !f.keeps(r.cell(f.column.index)) {
			return false
		}
	}
	return true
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

// rowKinds is a set of the things that a column of types can say.
type rowKinds uint8

const (
	tradeRow rowKinds = 1 << iota
	quoteRow
	orderRow // or a cancellation
	letterT
	letterQ
	letterB
	letterA
)

var rowKindOf = spelling.Vocabulary(map[rowKinds]string{
	letterT: "t", letterQ: "q", letterB: "b", letterA: "a",
	tradeRow: "trade trades tradenb last lasttrade regulartrade aggtrade tradeevent tradereport tradetick",
	quoteRow: "bid ask offer bestbid bestask bestoffer bidbest askbest bidprice askprice midprice bidsize asksize bidask bbo nbbo " +
		"quote quotes quotebid quoteask quotebidnb quoteasknb bidquote askquote quoteevent quoteupdate book bookticker depth depthupdate l2update",
	orderRow: "order neworder add addorder orderadd modify modifyorder replace delete deleteorder orderdelete cancel cancelled canceled " +
		"cancellation cancelorder ordercancel tradecancel tradecancelled tradecanceled tradecancellation canceltrade cancelledtrade canceledtrade " +
		"correction tradecorrection bust busted tradebust bustedtrade tradebreak brokentrade",
})

// kindsIn matches whole values, in any case and whatever stands between their words.
func kindsIn(cells ...[]byte) (kinds rowKinds) {
	for _, cell := range cells {
		word := make([]byte, 0, 32)
		for _, b := range cell {
			if b != ' ' && b != '_' && b != '-' {
				word = append(word, b|0x20)
			}
		}
		kinds |= rowKindOf[string(word)]
	}
	return kinds
}

// dropped returns the kinds of row that are surely no trades in a column that holds
// these. Where it marks no trade, Bid and Ask may as well say where one printed.
func (k rowKinds) dropped() (kinds rowKinds) {
	if k&tradeRow != 0 {
		kinds = quoteRow | orderRow
	}
	if k&letterT != 0 && (k&letterQ != 0 || k&letterB != 0 && k&letterA != 0) {
		kinds |= letterQ | letterB | letterA
	}
	return kinds
}

// keepTrades leaves out the quotes, orders and cancellations that some tables hold
// among their trades. A --filter on the same column takes its place.
func (l *Layout) keepTrades(columns columnSet) error {
	price, used := l.series[0].price, l.used()
	if price == nil || len(l.series) > 1 || price.titled.role == closeRole || l.series[0].high != nil && !feed.HasRunningRange(l.readSample().ticks, false) {
		return nil
	}
	// A sample that holds nothing but quotes loses none of its rows to a filter.
	kind, prices := l.survey.kindColumn, len(price.filled)
	onlyQuotes := kind != nil && kindsIn(kind.filled...).dropped() == 0 && !kind.all(sideWord.Match)
	for _, c := range columns {
		if slices.Contains(used, c) || slices.ContainsFunc(l.filters, func(f rowFilter) bool { return f.column == c }) {
			continue
		}
		isKind, kinds := c.titled == kindQualifier, kindsIn(c.filled...)
		if c == kind {
			kinds |= l.survey.kinds
		}
		switch dropped := kinds.dropped(); {
		case c.titled == corrections: // NYSE's TAQ; 1 is a trade as it was later corrected
			isCancelled := Filter{Values: []string{"7", "8", "10", "11", "12"}}.Keeps
			l.addFilter(columns, rowFilter{c, func(cell []byte) bool { return !isCancelled(cell) }, "no cancellation"})
		case columns.areDatabentos() && c == columns.withTitle("action"):
			l.addFilter(columns, rowFilter{c, Filter{Values: []string{"T"}}.Keeps, "T"})
		case isKind && dropped != 0, kinds&dropped&quoteRow != 0:
			l.addFilter(columns, rowFilter{c, func(cell []byte) bool { return kindsIn(cell)&dropped == 0 }, "no quote, order or cancellation"})
		case isKind && kinds&quoteRow != 0:
			l.notef("%s marks no trade, so it is taken for the side of one; if its rows are quotes, keep one side with --filter %s=%s", c, c.flagName(), c.filled[0])
		case isKind && columns.areLobsters(c):
			return errors.New("the rows are LOBSTER's orders and trades, with prices in ten-thousandths; read the trades with --filter " +
				c.flagName() + "=4,5 --price-scale 0.0001")
		}
	}
	l.dropsPrices = onlyQuotes || len(price.filled) < prices
	return nil
}

func (s columnSet) areLobsters(kind *column) bool {
	hasOrders := slices.ContainsFunc(s, func(c *column) bool { return bare(c.title) == "orderid" })
	return hasOrders && s.has("direction") && kind.all(func(cell []byte) bool { return len(cell) == 1 && cell[0] >= '1' && cell[0] <= '7' })
}
