package report

import (
	"encoding/binary"
	"math"
)

// An entry is one event in its symbol's stream. A trade comes before the points
// and alerts that it made known.
type entry struct {
	kind         entryKind
	time         int64
	price        float64 // of a point or an alert: what could be traded then
	sampling     int     // of a point or an alert
	rule         int     // of an alert
	stop, target float64 // of an alert; NaN where it has none
}

type entryKind uint8

const (
	tradeEntry entryKind = iota
	pointEntry
	alertEntry
)

// An entry starts with one number: its kind, two flags, and then its sampling.
const (
	kindBits      = 3
	newTime       = 4
	newPrice      = 8
	samplingShift = 4
)

// encode appends the entry, less what it shares with the one before.
func (e *entry) encode(dst []byte, previous *entry) []byte {
	var room [5]uint64
	head, numbers := uint64(e.sampling)<<samplingShift|uint64(e.kind), room[:0]
	if e.time != previous.time {
		head, numbers = head|newTime, append(numbers, since(previous.time, e.time))
	}
	if e.price != previous.price {
		head, numbers = head|newPrice, append(numbers, math.Float64bits(e.price))
	}
	if e.kind == alertEntry {
		numbers = append(numbers, uint64(e.rule), math.Float64bits(e.stop), math.Float64bits(e.target))
	}
	dst = binary.AppendUvarint(dst, head)
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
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
	switch c.kind {
	case tradeEntry:
		c.trades++
	case alertEntry:
		c.rule, c.stop, c.target = int(c.number()), math.Float64frombits(c.number()), math.Float64frombits(c.number())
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
