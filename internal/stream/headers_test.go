package stream

import (
	"bytes"
	"encoding/binary"
	"testing"
)

func FuzzHeaders(f *testing.F) {
	f.Add([]byte{4, 2, 'a', 1, 2}, []byte("id"))
	f.Fuzz(func(t *testing.T, junk, value []byte) {
		if found := Headers(junk).Last("a"); !bytes.Contains(junk, found) {
			t.Fatalf("%x has no value %x", junk, found)
		}
		h := binary.AppendVarint(nil, 3)
		for _, part := range [][]byte{{'a'}, junk, {'a'}, value, {'b'}, nil} {
			h = appendField(h, part)
		}
		if found := Headers(h).Last("a"); !bytes.Equal(found, value) || Headers(h).Last("c") != nil {
			t.Fatalf("%x gives %x, want %x", h, found, value)
		}
	})
}
