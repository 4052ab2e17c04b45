package replay

import (
	"context"
	"hash/maphash"
	"math/bits"

	"ctwatch/internal/tick"
)

// distributor shares the ticks out among the lanes.
type distributor struct {
	*Options
	lanes       []*lane
	batches     []*laneBatch
	distributed int64
	last        tick.Position
	timed       bool
	seed        maphash.Seed
	partitions  map[tick.Source]int  // their lanes
	known       map[*tick.Source]int // the same, but quicker

	// Files share one limit on symbols, which no single lane can see. room is
	// how many ticks can pass before it could be reached; close to it, the
	// distributor keeps the symbols itself.
	room    int
	symbols map[string]bool
	refused uint64
}

func newDistributor(lanes []*lane, o *Options) *distributor {
	return &distributor{
		Options: o, lanes: lanes, batches: make([]*laneBatch, len(lanes)), seed: maphash.MakeSeed(), timed: o.Program.Timed(),
		partitions: map[tick.Source]int{}, known: map[*tick.Source]int{},
	}
}

// distributeAll returns the error that ended the reading, and lets the lanes finish.
func (d *distributor) distributeAll(ctx context.Context, r tick.Reader) (err error) {
	for err == nil {
		var batch *tick.Batch
		if batch, err = r.Next(ctx); err != nil {
			break
		}
		end := d.distributed + int64(len(batch.Ticks))
		if len(d.lanes) == 1 { // which spares copying the batch
			d.lanes[0].match(&laneBatch{Batch: *batch, first: d.distributed, end: end})
		} else {
			err = d.distribute(batch, end)
		}
		d.distributed, d.last = end, batch.At[len(batch.At)-1]
		if err == nil {
			err = ctx.Err()
		}
	}
	for _, l := range d.lanes {
		close(l.full)
	}
	return err
}

// distribute gives every lane a batch, even an empty one, so that none holds up the merge.
func (d *distributor) distribute(batch *tick.Batch, end int64) (err error) {
	files := batch.At[0].Source.Topic == ""
	if files && d.symbols == nil && d.room < len(batch.Ticks) {
		d.countSymbols(len(batch.Ticks))
	}
	d.room -= len(batch.Ticks)
	for i, l := range d.lanes {
		b := <-l.free
		b.Ticks, b.At, b.places, b.symbols = b.Ticks[:0], b.At[:0], b.places[:0], b.symbols[:0]
		b.first, b.end, d.batches[i] = d.distributed, end, b
	}
	for i := 0; i < len(batch.Ticks) && err == nil; i++ {
		t, at := &batch.Ticks[i], &batch.At[i]
		switch {
		case !files:
			d.batches[d.laneOf(at.Source)].add(t, at, i)
		case d.timed:
			d.batches[0].add(t, at, i) // whose engine then applies the limit
		case t.Kind == tick.Heartbeat:
		case d.symbols == nil || d.admit(t.Symbol):
			lane, _ := bits.Mul64(maphash.Bytes(d.seed, t.Symbol), uint64(len(d.batches)))
			d.batches[lane].add(t, at, i)
		default:
			d.refused++
			err = d.refusal(at, tick.Rejectf(tick.TooManySymbols, "symbol %q is past the limit of %d symbols", t.Symbol, d.Limits.MaxSymbols))
		}
	}
	for i, l := range d.lanes {
		l.full <- d.batches[i]
	}
	return err
}

// laneOf gives partitions their lanes in turn.
func (d *distributor) laneOf(source *tick.Source) int {
	lane, ok := d.known[source]
	if !ok {
		if lane, ok = d.partitions[*source]; !ok {
			lane = len(d.partitions) % len(d.lanes)
		}
		d.partitions[*source], d.known[source] = lane, lane
	}
	return lane
}

func (b *laneBatch) add(t *tick.Tick, at *tick.Position, place int) {
	start := len(b.symbols)
	b.symbols = append(b.symbols, t.Symbol...)
	b.Ticks = append(b.Ticks, *t)
	b.Ticks[len(b.Ticks)-1].Symbol = b.symbols[start:]
	b.At, b.places = append(b.At, *at), append(b.places, int32(place))
}

func (d *distributor) admit(symbol []byte) bool {
	if !d.symbols[string(symbol)] && len(d.symbols) < d.Limits.MaxSymbols {
		d.symbols[string(symbol)] = true
	}
	return d.symbols[string(symbol)]
}

// countSymbols waits for the lanes to fall idle, and looks at their engines.
func (d *distributor) countSymbols(coming int) {
	const worthWaiting = 100_000 // ticks until the next count
	d.room = d.Limits.MaxSymbols
	for _, l := range d.lanes {
		var idle [laneDepth]*laneBatch
		for i := range idle {
			idle[i] = <-l.free
		}
		for _, b := range idle {
			l.free <- b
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
