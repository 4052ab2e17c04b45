package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"
	"unicode/utf8"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// ErrNewerSnapshot means that a later release wrote the snapshot.
var ErrNewerSnapshot = errors.New("the snapshot is from a newer ctwatch")

// Restore returns an engine in the state of a snapshot. Where the rules have
// changed since, it is as if that engine had been reloaded with p.
func Restore(p *Program, limits Limits, data []byte) (*Engine, error) {
	in := &decoder{data: data}
	if version := in.uint(); version > snapshotVersion {
		return nil, fmt.Errorf("%w: it has version %d, and this one reads up to %d", ErrNewerSnapshot, version, snapshotVersion)
	} else if version == 0 {
		in.fail("it has no version")
	}
	e := New(p, limits)
	e.expiry = expiry{ticks: in.below(sweepEvery), earliest: in.int(), swept: in.int()}
	var samplings []series.Sampling
	for n := in.count(); n > 0 && in.err == nil; n-- {
		samplings = append(samplings, series.Sampling{
			Method: series.Method(in.below(int(series.Pivots) + 1)), Interval: time.Duration(in.int()), Amount: in.float(), Percent: in.bool(),
		})
	}
	for n := in.count(); n > 0 && in.err == nil; n-- {
		e.restoreSymbol(in, samplings)
	}
	if len(in.data) > 0 {
		in.fail("bytes follow its end")
	}
	if in.err != nil {
		return nil, in.err
	}
	return e, nil
}

func (e *Engine) restoreSymbol(in *decoder, samplings []series.Sampling) {
	name := in.bytes(in.count())
	if len(name) > tick.MaxSymbol || !utf8.Valid(name) || e.symbols.find(name) != nil {
		in.fail("a symbol is invalid or repeated")
		return
	}
	s := e.add(string(name))
	s.logged = in.int()
	for n := in.count(); n > 0; n-- {
		k := in.below(len(samplings))
		if in.err != nil {
			return
		}
		var tr *track // stays nil for a sampling that is no longer wanted
		if i := slices.IndexFunc(s.selection.groups, func(g *group) bool { return g.sampling == samplings[k] }); i >= 0 {
			tr = &s.tracks[i]
		}
		e.restoreTrack(in, tr)
	}
}

func (e *Engine) restoreTrack(in *decoder, tr *track) {
	in.time = 0
	sampler := series.Sampler{
		Phase: series.Phase(in.below(int(series.Falling) + 1)), Traded: in.float(), Start: in.int(), Open: in.point(), Low: in.point(),
	}
	if tr != nil {
		tr.sampler = sampler
	}
	for range in.below(matchers.MaxPoints + 2) {
		if p := in.point(); tr != nil {
			tr.window.Push(p)
		}
	}
	for n := in.count(); n > 0 && in.err == nil; n-- {
		s := sent{rule: e.program.find(string(in.bytes(in.count())), in.uint()), exact: in.bool()}
		since := in.uint()
		s.time = in.int()
		if copy(s.id[:], in.bytes(in.count())) != len(s.id) {
			in.fail("an alert id is short")
		}
		if tr != nil && s.rule >= 0 {
			s.count = tr.window.Count() - since
			tr.keep(s)
		}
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

func (r *decoder) point() series.Point {
	r.time += r.int()
	p := series.Point{Time: r.time, Price: math.Float64frombits(binary.LittleEndian.Uint64(r.bytes(8))), Volume: r.float()}
	if math.IsNaN(p.Price) || math.IsInf(p.Price, 0) {
		r.fail("a price is not finite")
	}
	return p
}
