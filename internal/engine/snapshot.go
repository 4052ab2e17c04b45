package engine

// A snapshot holds only what cannot be rebuilt. Tables, traces and automaton
// states follow from the points, and bands, boxes and alarms from the rest.
//
// Version 3, in which u is a uvarint, i a varint, f a float's bits as a u with
// the bytes reversed (round numbers are short), s a u length and bytes, and
// x... a u count and so many of x:
//
//	snapshot  u:version u:ticks i:earliest i:swept s:sampling's key... symbol...
//	symbol    s:name i:logged screen track... sent... waiting... bars...
//	screen    u:dated u:priced u:behind i:latest f:price i:gap's start i:gap's end u:id... held... [i:last round lot u:borne u:ahead]
//	held      point [u:is a bar f:open f:high f:low]
//	track     u:sampling sampler point... u:points ever [swing...]
//	swing     u:gap u:stood f:wick
//	sampler   u:phase f:traded point:open point:low
//	point     i:time since the symbol's previous point, 8 bytes of price, f:volume
//	rule      s:name u:fingerprint u:scale
//	sent      rule u:exact u:count i:time i:first point's time i:last point's time s:id
//	waiting   rule u:pattern u:kind u:at u:count i:known i:deadline f:price f:fit point... (f:price f:slope)... [swing... u:age u:dormant]
//	bars      s:sampling's key sampler f:high f:low (u:kind u:period u:bars f:close f:sum f:loss f:ring...)... [f:open swings...]
//	swings    u:candles entry, for each of the last 30; member... member... leg, for each of the nine strengths
//	entry     point:low f:high, and for low and high u:stood u:beaten f:wick
//	member    u:candles since f:price
//	leg       u:started u:side u:candles f:volume point swing
//
// Version 2 lacks what stands in square brackets. restore_v1.go reads version 1.

import (
	"slices"

	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

const (
	snapshotVersion = 3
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
		s.string(g.key)
	}
	s.count(len(s.pending))
	e.snapshot = s
}

// ContinueSnapshot does a small step of the snapshot begun, and returns it
// after the last. Ticks may be pushed between the steps.
func (e *Engine) ContinueSnapshot() (state Snapshot, done bool) {
	s := e.snapshot
	e.saveNext(min(symbolsPerStep, len(s.pending)))
	if len(s.pending) > 0 {
		return nil, false
	}
	e.snapshot = nil
	return append(s.parts, s.data), true
}

func (e *Engine) saveNext(n int) {
	for _, s := range e.snapshot.pending[:n] {
		e.beforeChange(s)
	}
	e.snapshot.pending = e.snapshot.pending[n:]
}

// finishSaving is beforeChange for every symbol.
func (e *Engine) finishSaving() {
	if e.snapshot != nil {
		e.saveNext(len(e.snapshot.pending))
	}
}

// beforeChange saves a symbol that the snapshot in the making still needs.
func (e *Engine) beforeChange(s *symbol) {
	if e.snapshot != nil && s.epoch != e.epoch {
		e.save(s)
	}
}

func (e *Engine) save(s *symbol) {
	s.epoch = e.epoch
	out := e.snapshot
	if cap(out.data)-len(out.data) < partSlack {
		out.parts, out.data = append(out.parts, out.data), make([]byte, 0, partSize)
	}
	s.drainBands()
	out.time = 0
	out.string(s.name)
	out.int(s.logged)
	out.screen(&s.screen)
	out.count(len(s.tracks))
	for i := range s.tracks {
		tr := &s.tracks[i]
		out.count(out.samplings[s.selection.groups[i]])
		out.sampler(&tr.sampler)
		out.points(tr.window.AppendLast(e.points[:0], tr.window.Len()))
		out.uint(tr.window.Count())
		out.swings(e.lastSwings(&tr.window, tr.window.Len()))
	}
	out.count(len(s.recent))
	for i := range s.recent {
		out.sent(e.program, &s.recent[i])
	}
	waiting := slices.Collect(s.waiting())
	out.count(len(waiting))
	for _, w := range waiting {
		out.waiting(e.program, w)
	}
	out.count(len(s.selection.studies))
	for i, study := range s.selection.studies {
		out.string(study.key)
		out.bars(&s.context.bars[i])
	}
}

func (w *encoder) screen(s *screen.State) {
	w.bool(s.Dated)
	w.bool(s.Priced)
	w.count(int(s.Behind))
	w.int(s.Latest)
	w.float(s.Price)
	w.int(s.GapFrom)
	w.int(s.GapTo)
	var m screen.Memory
	if s.Memory != nil {
		m = *s.Memory
	}
	w.count(len(m.IDs))
	for _, id := range m.IDs {
		w.uint(id)
	}
	w.bool(m.Holding)
	if m.Holding {
		w.point(series.Point{Time: m.Held.Time, Price: m.Held.Price, Volume: m.Held.Size})
		w.bool(m.Held.Form == tick.Bar)
		w.floats(m.Held.Open, m.Held.High, m.Held.Low)
	}
	w.int(s.LastRoundLot())
	w.count(int(s.Borne))
	w.bool(s.Ahead)
}

func (w *encoder) sampler(s *series.Sampler) {
	w.uint(uint64(s.Phase))
	w.float(s.Traded)
	w.point(s.Open)
	w.point(s.Low)
}

func (w *encoder) rule(r *rule, scale uint8) {
	w.string(r.Name)
	w.uint(r.Fingerprint)
	w.count(int(scale))
}

func (w *encoder) sent(p *Program, s *sent) {
	w.rule(&p.rules[s.rule], s.scale)
	w.bool(s.exact)
	w.uint(s.count)
	w.int(s.time)
	w.int(s.span.from)
	w.int(s.span.to)
	w.string(string(s.id[:]))
}

func (w *encoder) waiting(p *Program, m *waiting) {
	w.rule(&p.rules[m.rule], m.scale)
	w.count(int(m.pattern))
	w.count(int(m.Kind))
	w.count(m.At)
	w.uint(m.count)
	w.int(m.Time)
	w.int(m.deadline)
	w.float(m.Price)
	w.float(m.Fit)
	w.points(m.Points)
	w.count(len(m.lines))
	for _, l := range m.lines {
		w.floats(l.price, l.slope)
	}
	w.swings(m.Swings)
	w.uint(uint64(m.Age))
	w.bool(m.dormant)
}

func (w *encoder) bars(b *bars) {
	w.sampler(&b.Sampler)
	w.floats(b.High, b.Low)
	w.count(len(b.States))
	for _, s := range b.States {
		w.count(int(s.Kind))
		w.count(s.Period)
		w.count(s.Bars)
		w.floats(s.Close, s.Sum, s.Loss)
		w.count(len(s.Ring))
		w.floats(s.Ring...)
	}
	w.float(b.Open)
	w.bool(b.swings != nil)
	if b.swings != nil {
		w.swingTables(b.swings)
	}
}
