package engine

// The plain values of a snapshot; see snapshot.go.

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

type encoder struct {
	data []byte
	time int64 // of the previous point
}

func (w *encoder) uint(n uint64)   { w.data = binary.AppendUvarint(w.data, n) }
func (w *encoder) int(n int64)     { w.data = binary.AppendVarint(w.data, n) }
func (w *encoder) count(n int)     { w.uint(uint64(n)) }
func (w *encoder) float(f float64) { w.uint(bits.ReverseBytes64(math.Float64bits(f))) }

func (w *encoder) floats(values ...float64) {
	for _, f := range values {
		w.float(f)
	}
}

func (w *encoder) bool(b bool) {
	if b {
		w.uint(1)
	} else {
		w.uint(0)
	}
}

func (w *encoder) string(s string) {
	w.count(len(s))
	w.data = append(w.data, s...)
}

func (w *encoder) point(p series.Point) {
	w.int(p.Time - w.time)
	w.time = p.Time
	w.data = binary.LittleEndian.AppendUint64(w.data, math.Float64bits(p.Price))
	w.float(p.Volume)
}

func (w *encoder) points(points []series.Point) {
	w.count(len(points))
	for _, p := range points {
		w.point(p)
	}
}

// decoder keeps the first error, and reads zeros after it.
type decoder struct {
	data []byte
	time int64 // of the previous point
	err  error
}

func (r *decoder) fail(why string) {
	if r.err == nil {
		r.err = errors.New("the snapshot is damaged: " + why)
	}
	r.data = nil
}

func (r *decoder) bytes(n int) []byte {
	if n > len(r.data) {
		r.fail("it is cut short")
		return make([]byte, n)
	}
	b := r.data[:n]
	r.data = r.data[n:]
	return b
}

func (r *decoder) uint() uint64 {
	value, n := binary.Uvarint(r.data)
	if n <= 0 {
		r.fail("it is cut short")
		return 0
	}
	r.data = r.data[n:]
	return value
}

func (r *decoder) int() int64 {
	zigzag := r.uint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (r *decoder) below(limit int) int {
	n := r.uint()
	if n >= uint64(limit) {
		r.fail("a number is out of range")
		return 0
	}
	return int(n)
}

// count reads a number of items, each of which takes a byte at least.
func (r *decoder) count() int     { return r.below(max(len(r.data), 1)) }
func (r *decoder) bool() bool     { return r.below(2) == 1 }
func (r *decoder) float() float64 { return math.Float64frombits(bits.ReverseBytes64(r.uint())) }

func (r *decoder) price() float64 {
	price := r.float()
	r.mustBeFinite(price)
	return price
}

func (r *decoder) mustBeFinite(price float64) {
	if math.IsNaN(price) || math.IsInf(price, 0) {
		r.fail("a price is not finite")
	}
}

func (r *decoder) point() series.Point {
	r.time += r.int()
	p := series.Point{Time: r.time, Price: math.Float64frombits(binary.LittleEndian.Uint64(r.bytes(8))), Volume: r.float()}
	r.mustBeFinite(p.Price)
	return p
}

func (r *decoder) points(dst []series.Point) []series.Point {
	for range r.below(matchers.MaxPoints + 2) {
		dst = append(dst, r.point())
	}
	return dst
}

func (r *decoder) string() string { return string(r.bytes(r.count())) }

// each reads a count, and calls read so many times or until an error.
func (r *decoder) each(read func()) {
	for n := r.count(); n > 0 && r.err == nil; n-- {
		read()
	}
}
