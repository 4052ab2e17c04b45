package feed

import (
	"iter"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"ctwatch/internal/scalar"
)

// is reports whether node n is there and of kind k.
func (d *document) is(n int32, k kind) bool { return n != absent && d.nodes[n].kind == k }

// blank reports whether a value says nothing: it is absent, null or "".
func (d *document) blank(n int32) bool {
	return n == absent || d.nodes[n].kind == kindNull || d.nodes[n].start == d.nodes[n].end
}

// isText reports whether node n is a string or a number.
func (d *document) isText(n int32) bool {
	return d.is(n, kindString) || d.is(n, kindNumber) || d.is(n, kindConverted)
}

// jsonNumber reads b if JSON would take it for a number, so not 007 or +7.
func jsonNumber(b []byte) (float64, bool) {
	if numberEnd(b, 0) != len(b) {
		return 0, false
	}
	return scalar.ParseFloat(b)
}

func isInteger(number []byte) bool { return !slices.ContainsFunc(number, continuesNumber) }

// text is what a string says, or how any other value is written. It is valid
// until the next parse.
func (d *document) text(n int32) []byte {
	v := &d.nodes[n]
	if !v.escaped {
		return d.data[v.start:v.end]
	}
	if v.kind == kindConverted {
		return d.unescaped[v.start:v.end]
	}
	from := len(d.unescaped)
	d.unescaped = appendUnescaped(d.unescaped, d.data[v.start:v.end])
	return d.unescaped[from:]
}

// says reports whether the text of node n is s, and keeps no copy of it.
func (d *document) says(n int32, s string) bool {
	mark := len(d.unescaped)
	same := string(d.text(n)) == s
	d.unescaped = d.unescaped[:mark]
	return same
}

// children yields an array's elements, or an object's keys: the value of key n
// is node n+1.
func (d *document) children(parent int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for n := parent + 1; n < d.nodes[parent].next && yield(n); n = d.nodes[n].next {
			if d.nodes[n].key {
				n++
			}
		}
	}
}

// member finds an object's value by its key. Of two the last counts, as it does
// in encoding/json, JavaScript and Python.
func (d *document) member(object int32, key string) int32 {
	found := int32(absent)
	if !d.is(object, kindObject) {
		return found
	}
	for n, end := object+1, d.nodes[object].next; n < end; n = d.nodes[n+1].next {
		k := &d.nodes[n]
		// Most keys differ in length or in their first byte, which spares a call.
		alike := int(k.end-k.start) == len(key) && (key == "" || d.data[k.start] == key[0])
		if k.escaped && d.says(n, key) || !k.escaped && alike && (len(key) == 1 || string(d.data[k.start:k.end]) == key) {
			found = n + 1
		}
	}
	return found
}

// element finds an array's element; a negative index counts from the end.
func (d *document) element(array int32, index int) int32 {
	if !d.is(array, kindArray) {
		return absent
	}
	if index < 0 {
		for range d.children(array) {
			index++
		}
	}
	for n := range d.children(array) {
		if index == 0 {
			return n
		}
		index--
	}
	return absent
}

// readEscape reads the escape that b starts with. Its length is 0 if JSON has no such escape.
func readEscape(b []byte) (r rune, length int) {
	if len(b) < 2 || b[0] != '\\' {
		return 0, 0
	}
	if i := strings.IndexByte(`"\/bfnrt`, b[1]); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i]), 2
	}
	if b[1] != 'u' || len(b) < 6 {
		return 0, 0
	}
	for _, c := range b[2:6] {
		switch {
		case c-'0' <= 9:
			r = r<<4 | rune(c-'0')
		case c|0x20-'a' <= 5:
			r = r<<4 | rune(c|0x20-'a'+10)
		default:
			return 0, 0
		}
	}
	return r, 6
}

// appendUnescaped appends a string that has been scanned, and so has only valid escapes.
func appendUnescaped(dst, s []byte) []byte {
	for len(s) > 0 {
		r, n := readEscape(s)
		if n == 0 {
			dst, s = append(dst, s[0]), s[1:]
			continue
		}
		if s = s[n:]; utf16.IsSurrogate(r) {
			low, n := readEscape(s)
			if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
				s = s[n:]
			}
		}
		dst = utf8.AppendRune(dst, r)
	}
	return dst
}
