package feed

import (
	"encoding/binary"
	"math/bits"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

type kind uint8

const (
	kindNull kind = iota
	kindBool
	kindNumber
	kindString
	kindArray
	kindObject
	kindNonFinite // NaN or Infinity, as Python writes them
	kindConverted // a string that an envelope's schema gave a meaning; start and end count in unescaped
)

// absent is the index of a node that is not there.
const absent = -1

// node is one JSON value or key. Nodes are stored in the order of the text, so
// a container is followed by what it holds, and an object's keys by their values.
type node struct {
	start, end int32 // the value's bytes; a string's without its quotes
	next       int32 // the first node that is not inside this one
	kind       kind
	escaped    bool // a string with a backslash in it
	key        bool
	claimed    bool // a trade that a form of the mapping has taken
}

// document is a parsed JSON text. It accepts what encoding/json accepts and
// Python's NaN and Infinity, within MaxDepth and MaxValues, and converts nothing until asked.
type document struct {
	data      []byte
	nodes     []node
	unescaped []byte // holds the strings that text has unescaped since parse
	problem   *tick.Reject
}

func (d *document) parse(data []byte) *tick.Reject {
	d.data, d.nodes, d.unescaped, d.problem = data, d.nodes[:0], d.unescaped[:0], nil
	if end := d.value(d.skipSpace(0), 0); end >= 0 {
		if end = d.skipSpace(end); end < len(d.data) {
			d.unexpected(end)
		}
	}
	return d.problem
}

// The scanning methods take the position of their first byte and return the one
// after their last, or a negative one once they have set d.problem.

func (d *document) unexpected(i int) int {
	if d.skipSpace(i) >= len(d.data) {
		d.problem = tick.Rejectf(tick.Malformed, "the JSON is cut short")
	} else {
		d.problem = tick.Rejectf(tick.Malformed, "not JSON from byte %d on: %s", i+1, text.Excerpt(d.data[i:]))
	}
	return -1
}

// at returns 0, which JSON allows nowhere, past the end.
func (d *document) at(i int) byte {
	if uint(i) < uint(len(d.data)) {
		return d.data[i]
	}
	return 0
}

func (d *document) skipSpace(i int) int {
	for isSpace(d.at(i)) {
		i++
	}
	return i
}

func isSpace(c byte) bool {
	return c <= ' ' && (c == ' ' || c == '\n' || c == '\r' || c == '\t')
}

// add fills the node in place: copying one in would stall on its small fields.
func (d *document) add(k kind, start, end int) *node {
	d.nodes = append(d.nodes, node{})
	n := &d.nodes[len(d.nodes)-1]
	n.kind, n.start, n.end, n.next = k, int32(start), int32(end), int32(len(d.nodes))
	return n
}

func (d *document) value(i, depth int) int {
	k, end := kindNumber, 0
	switch d.at(i) {
	case '"':
		return d.string(i)
	case '{':
		return d.container(i, depth, kindObject, '}')
	case '[':
		return d.container(i, depth, kindArray, ']')
	case 't', 'f':
		k, end = kindBool, wordEnd(d.data, i)
	case 'n':
		k, end = kindNull, wordEnd(d.data, i)
	default:
		end = numberEnd(d.data, i)
	}
	if end == 0 {
		return d.nonFinite(i)
	}
	d.add(k, i, end)
	return end
}

func (d *document) nonFinite(i int) int {
	for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
		if end := i + len(word); end <= len(d.data) && string(d.data[i:end]) == word {
			d.add(kindNonFinite, i, end)
			return end
		}
	}
	return d.unexpected(i)
}

func (d *document) container(i, depth int, k kind, closer byte) int {
	if depth == MaxDepth {
		d.problem = errTooDeep
		return -1
	}
	self := len(d.nodes)
	d.add(k, i, i)
	i = d.skipSpace(i + 1)
	for more := d.at(i) != closer; more; {
		if len(d.nodes) > MaxValues {
			d.problem = errTooManyValues
			return -1
		}
		if k == kindObject {
			if i = d.key(i); i < 0 {
				return i
			}
		}
		if i = d.value(i, depth+1); i < 0 {
			return i
		}
		i = d.skipSpace(i)
		if more = d.at(i) == ','; more {
			i = d.skipSpace(i + 1)
		}
	}
	if d.at(i) != closer {
		return d.unexpected(i)
	}
	d.nodes[self].end, d.nodes[self].next = int32(i+1), int32(len(d.nodes))
	return i + 1
}

func (d *document) key(i int) int {
	if d.at(i) != '"' {
		return d.unexpected(i)
	}
	if i = d.string(i); i < 0 {
		return i
	}
	d.nodes[len(d.nodes)-1].key = true
	if i = d.skipSpace(i); d.at(i) != ':' {
		return d.unexpected(i)
	}
	return d.skipSpace(i + 1)
}

func (d *document) string(i int) int {
	start, escaped := i+1, false
	for i = start; ; {
		i = plainEnd(d.data, i)
		switch c := d.at(i); {
		case c == '"':
			d.add(kindString, start, i).escaped = escaped
			return i + 1
		case c == '\\':
			_, n := readEscape(d.data[i:])
			if n == 0 {
				return d.unexpected(i)
			}
			i, escaped = i+n, true
		case c < ' ':
			return d.unexpected(i)
		default:
			i++
		}
	}
}

// plainEnd finds the first byte from b[i] on that is a quote, a backslash or not
// printable ASCII; len(b) if there is none.
func plainEnd(b []byte, i int) int {
	for ; i+8 <= len(b); i += 8 {
		if n := plainBytes(binary.LittleEndian.Uint64(b[i : i+8])); n < 8 {
			return i + n
		}
	}
	for i < len(b) && plainBytes(uint64(b[i])) > 0 {
		i++
	}
	return i
}

// plainBytes is plainEnd for one word.
func plainBytes(w uint64) int {
	const ones = 0x0101010101010101
	// A subtraction sets the top bit of the first byte that it takes below zero.
	stops := ((w ^ ones*'"') - ones) | ((w ^ ones*'\\') - ones) | (w - ones*' ') | (w + ones)
	return bits.TrailingZeros64(stops&(ones*0x80)) >> 3
}

// wordEnd finds the end of true, false or null at b[i], or returns 0.
func wordEnd(b []byte, i int) int {
	switch b = b[i:]; {
	case len(b) >= 4 && (string(b[:4]) == "true" || string(b[:4]) == "null"):
		return i + 4
	case len(b) >= 5 && string(b[:5]) == "false":
		return i + 5
	}
	return 0
}

// numberEnd finds the end of the JSON number at b[i], or returns 0.
func numberEnd(b []byte, i int) int {
	if i < len(b) && b[i] == '-' {
		i++
	}
	if i < len(b) && b[i] == '0' {
		i++
	} else if i = digitsEnd(b, i); i == 0 {
		return 0
	}
	if i < len(b) && b[i] == '.' {
		if i = digitsEnd(b, i+1); i == 0 {
			return 0
		}
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		if i++; i < len(b) && (b[i] == '+' || b[i] == '-') {
			i++
		}
		return digitsEnd(b, i)
	}
	return i
}

// digitsEnd finds the end of one or more digits at b[i], or returns 0.
func digitsEnd(b []byte, i int) int {
	start := i
	for i < len(b) && b[i]-'0' <= 9 {
		i++
	}
	if i == start {
		return 0
	}
	return i
}
