package stream

import "encoding/binary"

// writer encodes the fields of a request. Newer, "flexible" versions count
// with varints and end each structure with a list of tags.
type writer struct {
	data     []byte
	flexible bool
}

func (w *writer) int8(v int8)   { w.data = append(w.data, byte(v)) }
func (w *writer) int16(v int16) { w.data = binary.BigEndian.AppendUint16(w.data, uint16(v)) }
func (w *writer) int32(v int32) { w.data = binary.BigEndian.AppendUint32(w.data, uint32(v)) }
func (w *writer) int64(v int64) { w.data = binary.BigEndian.AppendUint64(w.data, uint64(v)) }
func (w *writer) id(v TopicID)  { w.data = append(w.data, v[:]...) }

func (w *writer) count(n int) {
	if w.flexible {
		w.data = binary.AppendUvarint(w.data, uint64(n+1))
	} else {
		w.int32(int32(n))
	}
}

func (w *writer) string(s string) {
	if w.flexible {
		w.count(len(s))
	} else {
		w.int16(int16(len(s)))
	}
	w.data = append(w.data, s...)
}

func (w *writer) tags() {
	if w.flexible {
		w.int8(0)
	}
}

// reader decodes the fields of a response in place. Past the end of the data
// it gives zeros and sets failed.
type reader struct {
	data     []byte
	flexible bool
	failed   bool
}

func (r *reader) take(n int) []byte {
	if n < 0 || n > len(r.data) {
		r.data, r.failed = nil, true
		return nil
	}
	taken := r.data[:n:n]
	r.data = r.data[n:]
	return taken
}

func (r *reader) fixed(n int) (v uint64) {
	for _, b := range r.take(n) {
		v = v<<8 | uint64(b)
	}
	return v
}

func (r *reader) int16() int16 { return int16(r.fixed(2)) }
func (r *reader) int32() int32 { return int32(r.fixed(4)) }
func (r *reader) int64() int64 { return int64(r.fixed(8)) }

func (r *reader) id() (v TopicID) {
	copy(v[:], r.take(len(v)))
	return v
}

func (r *reader) uvarint() int {
	v, n := binary.Uvarint(r.data)
	if n <= 0 || v > MaxResponse {
		n, v = -1, 0
	}
	r.take(n)
	return int(v)
}

// count reads the length of an array or of bytes; null is empty. It is never
// more than the data left, so it is safe to loop over.
func (r *reader) count() int {
	var n int
	if r.flexible {
		n = r.uvarint() - 1
	} else {
		n = int(r.int32())
	}
	if n > len(r.data) {
		r.take(-1)
		return 0
	}
	return max(n, 0)
}

func (r *reader) bytes() []byte { return r.take(r.count()) }

func (r *reader) string() []byte {
	if r.flexible {
		return r.bytes()
	}
	return r.take(max(int(r.int16()), 0))
}

func (r *reader) tags() {
	if !r.flexible {
		return
	}
	for n := r.uvarint(); n > 0 && !r.failed; n-- {
		r.uvarint()
		r.take(r.uvarint())
	}
}
