package report

import (
	"encoding/binary"
	"math"
)

// An entry is one tick in its symbol's stream, with what it made known.
type entry struct {
	time      int64
	price     float64
	samplings []int // those that gave a point
	rules     []int // those that raised an alert
}

// encode appends the entry. The tick before it was at the time previous.
func (e *entry) encode(dst []byte, previous int64) []byte {
	dst = binary.AppendUvarint(dst, since(previous, e.time))
	dst = binary.AppendUvarint(dst, math.Float64bits(e.price))
	for _, list := range [...][]int{e.samplings, e.rules} {
		for _, index := range list {
			dst = binary.AppendUvarint(dst, uint64(index+1))
		}
		dst = append(dst, 0)
	}
	return dst
}

// A cursor walks through one symbol's entries.
type cursor struct {
	entry
	// clock is the latest time so far. Ticks count in the order of the input, so
	// one that is dated earlier than those before it became known only now.
	clock  int64
	left   int64
	reader streamReader
	err    error
}

func (c *cursor) reset(from *spool, s *symbolLog) {
	c.reader.reset(from, s.stream)
	c.time, c.clock, c.left = 0, math.MinInt64, s.ticks
}

// next moves to the next entry, and reports whether there was one.
func (c *cursor) next() bool {
	if c.left == 0 {
		return false
	}
	c.left--
	c.time += int64(c.number())
	c.clock = max(c.clock, c.time)
	c.price = math.Float64frombits(c.number())
	c.samplings = c.list(c.samplings[:0])
	c.rules = c.list(c.rules[:0])
	return c.err == nil
}

func (c *cursor) list(dst []int) []int {
	for n := c.number(); n != 0; n = c.number() {
		dst = append(dst, int(n-1))
	}
	return dst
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
