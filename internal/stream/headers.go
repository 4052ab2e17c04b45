package stream

// Headers are a record's headers as they stand on the wire, or nil if it has
// none. Few readers want them, so they are parsed only when asked.
type Headers []byte

func headersIn(b []byte) Headers {
	if len(b) == 1 { // a count of 0
		return nil
	}
	return b
}

// Last returns the value of the last header of a name, or nil.
func (h Headers) Last(name string) (found []byte) {
	count, at := varint(h, 0)
	for ; count > 0 && at < len(h); count-- {
		var key, value []byte
		key, at = field(h, at)
		value, at = field(h, at)
		if string(key) == name {
			found = value
		}
	}
	return found
}
