package table

import "strings"

// dialect holds the habits of a few vendors that a table gives away and that
// would otherwise be misread.
type dialect struct {
	// carry is MetaTrader's: a tick leaves out the side that did not change.
	carry bool
	// billionths is Databento's: a whole price counts units of 1e-9.
	billionths bool
	// point is MetaStock's, known by titles such as <CLOSE>: 1.234 has decimals.
	point bool
	// signedPrices is CRSP's: a minus marks the mid of a day without a trade.
	signedPrices bool
	// signedSizes is Bitfinex's, among others: a minus marks a sale.
	signedSizes bool
}

func dialectOf(columns columnSet, l *Layout) (d dialect) {
	s := l.series[0]
	d.point = strings.HasPrefix(columns[0].title, "<")
	d.carry = s.bid != nil && columns.has("<BID>", "<ASK>")
	d.billionths = columns.areDatabentos() && s.level().most(func(cell []byte) bool { return len(cell) > 6 && isWhole(cell[1:]) && cell[0] != '.' })
	d.signedPrices = columns.has("permno") && s.price != nil && s.price == columns.withTitle("prc")
	d.signedSizes = s.size != nil && s.size.isOftenNegative()
	return d
}

func (s columnSet) areDatabentos() bool { return s.has("ts_event", "rtype", "publisher_id") }

// isOftenNegative leaves -1 aside, which stands for no size.
func (c *column) isOftenNegative() bool {
	n := 0
	for _, cell := range c.filled {
		if size, _ := anyNumber(cell); size < 0 && size != -1 {
			n++
		}
	}
	return n >= 2 && 5*n >= len(c.filled)
}

// Sequential reports whether a row depends on those before it, so that one
// decoder must see them all.
func (l *Layout) Sequential() bool { return l.dialect.carry }
