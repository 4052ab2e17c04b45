package engine

// A snapshot holds only what cannot be rebuilt: points, samplers and recent
// alerts. Tables, traces and automaton states follow from the points.
//
// Version 1, in which u is a uvarint, i a varint, f a float's bits as a u with
// the bytes reversed (round numbers are short), and s a u length and bytes:
//
//	snapshot  u:version u:ticks i:earliest i:swept u:count sampling... u:count symbol...
//	sampling  u:method i:interval f:amount u:percent
//	symbol    s:name i:logged u:count track...
//	track     u:sampling u:phase f:traded i:start point:open point:low u:count point... u:count sent...
//	point     i:time since the track's previous point, 8 bytes of price, f:volume
//	sent      s:rule u:fingerprint u:exact u:points since i:time s:id

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"ctwatch/internal/series"
)

const (
	snapshotVersion = 1
	// symbolsPerStep makes a step of a snapshot a fraction of a millisecond.
	symbolsPerStep = 256
	// partSize is small enough to allocate without a pause. A part is closed
	// when it has less room left than a usual symbol needs.
	partSize, partSlack = 64 << 10, 4 << 10
)

// Snapshot is an engine's state. It comes in parts because allocating or
// copying the whole would hold up matching.
type Snapshot [][]byte

// Len is the length of Bytes.
func (s Snapshot) Len() (n int) {
	for _, part := range s {
		n += len(part)
	}
	return n
}

// Bytes joins the parts for Restore. Any goroutine may call it.
func (s Snapshot) Bytes() []byte { return slices.Concat(s...) }

// snapshot is one in the making. A symbol is written when its turn comes or
// just before its next tick, whichever is first, so matching goes on meanwhile.
type snapshot struct {
	encoder
	parts     Snapshot // before the encoder's
	pending   []*symbol
	samplings map[*group]int
}

// BeginSnapshot fixes the state that ContinueSnapshot will return. It abandons
// an unfinished snapshot.
func (e *Engine) BeginSnapshot() {
	e.epoch++
	s := &snapshot{pending: slices.Clone(e.symbols.all), samplings: map[*group]int{}}
	s.uint(snapshotVersion)
	s.count(e.expiry.ticks)
	s.int(e.expiry.earliest)
	s.int(e.expiry.swept)
	s.count(len(e.program.groups))
	for i, g := range e.program.groups {
		s.samplings[g] = i
		s.uint(uint64(g.sampling.Method))
		s.int(int64(g.sampling.Interval))
		s.float(g.sampling.Amount)
		s.bool(g.sampling.Percent)
	}
	s.count(len(s.pending))
	e.snapshot = s
}

// ContinueSnapshot does a small step of the snapshot begun, and returns it
// after the last. Ticks may be pushed between the steps.
func (e *Engine) ContinueSnapshot() (state Snapshot, done bool) {
	s := e.snapshot
	if e.saveNext(min(symbolsPerStep, len(s.pending))); len(s.pending) > 0 {
		return nil, false
	}
	e.snapshot = nil
	return append(s.parts, s.data), true
}

func (e *Engine) saveNext(n int) {
	for _, s := range e.snapshot.pending[:n] {
		if s.epoch != e.epoch {
			e.save(s)
		}
	}
	e.snapshot.pending = e.snapshot.pending[n:]
}

func (e *Engine) save(s *symbol) {
	s.epoch = e.epoch
	out := e.snapshot
	if cap(out.data)-len(out.data) < partSlack {
		out.parts, out.data = append(out.parts, out.data), make([]byte, 0, partSize)
	}
	out.string(s.name)
	out.int(s.logged)
	out.count(len(s.tracks))
	for i := range s.tracks {
		tr := &s.tracks[i]
		out.count(out.samplings[tr.group])
		out.uint(uint64(tr.sampler.Phase))
		out.float(tr.sampler.Traded)
		out.int(tr.sampler.Start)
		out.time = 0
		out.point(tr.sampler.Open)
		out.point(tr.sampler.Low)
		e.match.Points = tr.window.AppendLast(e.match.Points[:0], tr.window.Len())
		out.count(len(e.match.Points))
		for _, p := range e.match.Points {
			out.point(p)
		}
		out.count(len(tr.recent))
		for _, sent := range tr.recent {
			out.string(e.program.rules[sent.rule].Name)
			out.uint(e.program.rules[sent.rule].Fingerprint)
			out.bool(sent.exact)
			out.uint(tr.window.Count() - sent.count)
			out.int(sent.time)
			out.string(string(sent.id[:]))
		}
	}
}

type encoder struct {
	data []byte
	time int64 // of the previous point
}

func (w *encoder) uint(n uint64)   { w.data = binary.AppendUvarint(w.data, n) }
func (w *encoder) int(n int64)     { w.data = binary.AppendVarint(w.data, n) }
func (w *encoder) count(n int)     { w.uint(uint64(n)) }
func (w *encoder) float(f float64) { w.uint(bits.ReverseBytes64(math.Float64bits(f))) }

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
