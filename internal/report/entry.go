package report

import (
	"encoding/binary"
	"math"

	"ctwatch/internal/series"
)

// An entry is one event in its symbol's stream. A trade comes before the points
// and alerts that it made known, but for those at the open of a bar; see row.
type entry struct {
	kind     entryKind
	time     int64
	price    float64 // of a point or an alert: what could be traded then
	sampling int     // of a point or an alert
	atOpen   bool    // a point or an alert comes before the bar of its time
	// A whole trade is a bar, and has the open, high and low of a candle. A whole
	// point is the candle that closed.
	whole  bool
	candle series.Candle

	// Of an alert:
	moment
	stop, target float64 // NaN where it has none
}

// A moment names the n-th alert of a rule, by its place in Report.rules.
type moment struct {
	rule int
	n    int64
}

type entryKind uint8

const (
	tradeEntry entryKind = iota
	pointEntry
	alertEntry
)

// An entry starts with one number: its kind, four flags, and then its sampling.
const (
	kindBits      = 3
	newTime       = 4
	newPrice      = 8
	isAtOpen      = 16
	isWhole       = 32
	samplingShift = 6
)

// encode appends the entry, less the time and price that it shares with the one before.
func (e *entry) encode(dst []byte, previous series.Point) []byte {
	var room [8]uint64
	head, numbers := uint64(e.sampling)<<samplingShift|uint64(e.kind), room[:0]
	if e.time != previous.Time {
		head, numbers = head|newTime, append(numbers, since(previous.Time, e.time))
	}
	if e.price != previous.Price {
		head, numbers = head|newPrice, append(numbers, math.Float64bits(e.price))
	}
	if e.atOpen {
		head |= isAtOpen
	}
	if e.whole {
		head, numbers = head|isWhole, append(numbers, uint64(e.candle.Time))
		for _, value := range e.amounts() {
			numbers = append(numbers, math.Float64bits(*value))
		}
	}
	if e.kind == alertEntry {
		numbers = append(numbers, uint64(e.rule), uint64(e.n), math.Float64bits(e.stop), math.Float64bits(e.target))
	}
	dst = binary.AppendUvarint(dst, head)
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

// amounts lists the numbers of the entry's candle in the order in which they are stored.
func (e *entry) amounts() [5]*float64 {
	c := &e.candle
	return [...]*float64{&c.Open, &c.High, &c.Low, &c.Close, &c.Volume}
}

// A cursor walks through one symbol's entries.
type cursor struct {
	entry
	// clock is the latest time so far. Ticks count in the order of the input, so
	// one that is dated earlier than those before it became known only now.
	clock  int64
	trades int64 // so far
	left   int64
	reader streamReader
	err    error
}

func (c *cursor) reset(from *spool, s *symbolLog) {
	c.reader.reset(from, s.stream)
	c.entry, c.clock, c.trades, c.left = entry{}, math.MinInt64, 0, s.entries
}

// next moves to the next entry, and reports whether there was one.
func (c *cursor) next() bool {
	if c.left == 0 {
		return false
	}
	c.left--
	head := c.number()
	c.kind, c.sampling = entryKind(head&kindBits), int(head>>samplingShift)
	if head&newTime != 0 {
		c.time += int64(c.number())
	}
	c.clock = max(c.clock, c.time)
	if head&newPrice != 0 {
		c.price = math.Float64frombits(c.number())
	}
	c.atOpen, c.whole = head&isAtOpen != 0, head&isWhole != 0
	if c.whole {
		c.candle.Time = int64(c.number())
		for _, value := range c.amounts() {
			*value = math.Float64frombits(c.number())
		}
	}
	switch c.kind {
	case tradeEntry:
		c.trades++
	case alertEntry:
		c.moment = moment{int(c.number()), int64(c.number())}
		c.stop, c.target = math.Float64frombits(c.number()), math.Float64frombits(c.number())
	case pointEntry:
	}
	return c.err == nil
}

// number gives 0 once reading has failed.
func (c *cursor) number() uint64 {
	if n, size := binary.Uvarint(c.reader.unread); size > 0 {
		c.reader.unread = c.reader.unread[size:]
		return n
	}
	n, err := binary.ReadUvarint(&c.reader) // it spans two blocks
	if err != nil {
		c.err = err
		return 0
	}
	return n
}
