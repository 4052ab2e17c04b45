package table

import "strings"

// dialect holds the habits of a few vendors that a header gives away and that
// would otherwise be misread.
type dialect struct {
	// carry is MetaTrader's: a tick leaves out the side that did not change.
	carry bool
	// billionths is Databento's: a whole price counts units of 1e-9.
	billionths bool
	// action is Databento's too: orders stand among the trades, which it marks T.
	action *column
	// point is MetaStock's, known by titles such as <CLOSE>: 1.234 has decimals.
	point bool
}

func dialectOf(columns columnSet, l *Layout) (d dialect) {
	s := l.series[0]
	d.point = strings.HasPrefix(columns[0].title, "<")
	d.carry = s.bid != nil && columns.has("<BID>", "<ASK>")
	if columns.has("ts_event", "rtype", "publisher_id") {
		price := s.bid
		if s.price != nil {
			price, d.action = s.price, columns.titled("action")
		}
		d.billionths = price.most(func(cell []byte) bool { return len(cell) > 6 && isWhole(cell[1:]) && cell[0] != '.' })
	}
	return d
}

func (d dialect) String() (s string) {
	if d.billionths {
		s += " in billionths"
	}
	if d.action != nil {
		s += ` where "action" is T`
	}
	return s
}

// Sequential reports whether a row depends on those before it, so that one
// decoder must see them all.
func (l *Layout) Sequential() bool { return l.dialect.carry }
