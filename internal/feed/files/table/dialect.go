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
	// idleZeros is that of many sources of bars: a day without trading has zeros for prices.
	idleZeros bool
	// conditions holds Polygon's codes, some of which keep a trade from moving the price.
	conditions *column
}

func dialectOf(columns columnSet, l *Layout) (d dialect) {
	s := l.series[0]
	d.point = strings.HasPrefix(columns[0].title, "<")
	d.carry = s.bid != nil && columns.has("<BID>", "<ASK>")
	d.billionths = columns.areDatabentos() && s.level().most(func(cell []byte) bool { return len(cell) > 6 && isWhole(cell[1:]) && cell[0] != '.' })
	d.signedPrices = columns.has("permno") && s.price != nil && s.price == columns.withTitle("prc")
	d.signedSizes = s.size != nil && s.size.isOftenNegative()
	d.idleZeros = (s.high != nil && (!s.high.blank() || s.price.blank()) || l.hasBars(columns) && s.size != nil && !s.size.blank()) &&
		count(s.level().filled, func(cell []byte) bool { return cell[0] == '-' }) == 0
	if s.price != nil && columns.has("sip_timestamp") && !l.options.IgnoreConditions {
		d.conditions = columns.withTitle("conditions")
	}
	return d
}

func (s columnSet) areDatabentos() bool { return s.has("ts_event", "rtype", "publisher_id") }

// isOftenNegative leaves -1 aside, which stands for no size.
func (c *column) isOftenNegative() bool {
	n := count(c.filled, func(cell []byte) bool { size, _ := anyNumber(cell); return size < 0 && size != -1 })
	return n >= 2 && 5*n >= len(c.filled)
}

// FollowsConditions reports whether some trades may move no price.
func (l *Layout) FollowsConditions() bool { return l.dialect.conditions != nil }

// Sequential reports whether a row depends on those before it, so that one
// decoder must see them all.
func (l *Layout) Sequential() bool { return l.dialect.carry }
