package replay

import (
	"context"
	"hash/maphash"
	"math/bits"

	"ctwatch/internal/tick"
)

// dealer shares the ticks out among the lanes.
type dealer struct {
	*Options
	lanes      []*lane
	hands      []*hand
	dealt      int64
	seed       maphash.Seed
	partitions map[tick.Source]int  // their lanes
	known      map[*tick.Source]int // the same, but quicker

	// Files share one limit on symbols, which no single lane can see. room is
	// how many ticks can be dealt before it could be reached; close to it, the
	// dealer keeps the symbols itself.
	room    int
	symbols map[string]bool
	refused uint64
}

func newDealer(lanes []*lane, o *Options) *dealer {
	return &dealer{
		Options: o, lanes: lanes, hands: make([]*hand, len(lanes)), seed: maphash.MakeSeed(),
		partitions: map[tick.Source]int{}, known: map[*tick.Source]int{},
	}
}

// dealAll returns the error that ended the reading, and lets the lanes finish.
func (d *dealer) dealAll(ctx context.Context, r tick.Reader) (err error) {
	for err == nil {
		var batch *tick.Batch
		if batch, err = r.Next(ctx); err != nil {
			break
		}
		end := d.dealt + int64(len(batch.Ticks))
		if len(d.lanes) == 1 { // which spares copying the batch
			d.lanes[0].match(&hand{Batch: *batch, first: d.dealt, end: end})
		} else {
			err = d.deal(batch, end)
		}
		d.dealt = end
		if err == nil {
			err = ctx.Err()
		}
	}
	for _, l := range d.lanes {
		close(l.full)
	}
	return err
}

// deal gives every lane a hand, even an empty one, so that none holds up the merge.
func (d *dealer) deal(batch *tick.Batch, end int64) (err error) {
	files := batch.At[0].Source.Topic == ""
	if files && d.symbols == nil && d.room < len(batch.Ticks) {
		d.countSymbols(len(batch.Ticks))
	}
	d.room -= len(batch.Ticks)
	for i, l := range d.lanes {
		h := <-l.free
		h.Ticks, h.At, h.places, h.symbols = h.Ticks[:0], h.At[:0], h.places[:0], h.symbols[:0]
		h.first, h.end, d.hands[i] = d.dealt, end, h
	}
	for i := 0; i < len(batch.Ticks) && err == nil; i++ {
		t, at := &batch.Ticks[i], &batch.At[i]
		switch {
		case !files:
			d.hands[d.laneOf(at.Source)].add(t, at, i)
		case d.symbols == nil || d.admit(t.Symbol):
			lane, _ := bits.Mul64(maphash.Bytes(d.seed, t.Symbol), uint64(len(d.hands)))
			d.hands[lane].add(t, at, i)
		default:
			d.refused++
			err = d.refusal(at, tick.Rejectf(tick.TooManySymbols, "symbol %q is past the limit of %d symbols", t.Symbol, d.Limits.MaxSymbols))
		}
	}
	for i, l := range d.lanes {
		l.full <- d.hands[i]
	}
	return err
}

// laneOf gives partitions their lanes in turn.
func (d *dealer) laneOf(source *tick.Source) int {
	lane, ok := d.known[source]
	if !ok {
		if lane, ok = d.partitions[*source]; !ok {
			lane = len(d.partitions) % len(d.lanes)
		}
		d.partitions[*source], d.known[source] = lane, lane
	}
	return lane
}

func (h *hand) add(t *tick.Tick, at *tick.Position, place int) {
	start := len(h.symbols)
	h.symbols = append(h.symbols, t.Symbol...)
	h.Ticks = append(h.Ticks, *t)
	h.Ticks[len(h.Ticks)-1].Symbol = h.symbols[start:]
	h.At, h.places = append(h.At, *at), append(h.places, int32(place))
}

func (d *dealer) admit(symbol []byte) bool {
	if !d.symbols[string(symbol)] && len(d.symbols) < d.Limits.MaxSymbols {
		d.symbols[string(symbol)] = true
	}
	return d.symbols[string(symbol)]
}

// countSymbols waits for the lanes to fall idle, and looks at their engines.
func (d *dealer) countSymbols(coming int) {
	const worthWaiting = 100_000 // ticks until the next count
	d.room = d.Limits.MaxSymbols
	for _, l := range d.lanes {
		var idle [laneDepth]*hand
		for i := range idle {
			idle[i] = <-l.free
		}
		for _, h := range idle {
			l.free <- h
		}
		for _, e := range l.engines {
			d.room -= e.Stats().Symbols
		}
	}
	if d.room >= coming+worthWaiting {
		return
	}
	d.symbols = map[string]bool{}
	for _, l := range d.lanes {
		for _, e := range l.engines {
			for symbol := range e.Symbols() {
				d.symbols[symbol] = true
			}
		}
	}
}
