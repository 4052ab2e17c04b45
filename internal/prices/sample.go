package prices

import (
	"bytes"
	"context"
	"slices"

	"ctwatch/internal/intake"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// Decoding costs several times more than all the rest. So once keyProof records
// of a read have all had their symbol in their key, the key alone rules a record out.
const keyProof = 32

// ownTick is a tick of the symbol that was asked for.
type ownTick struct {
	tick.Tick
	// clock is the furthest that the log's clock went since the symbol's tick
	// before this one. It closes candles that have a grace.
	clock int64
}

// sample is what one read found.
type sample struct {
	stream.Range
	ticks    []ownTick // without heartbeats, and for a line only those with a price
	dated    bool      // it held a tick, of any symbol
	begins   int64     // the time of the first
	from, to int64     // by the symbol's own clock, if it is there
}

// edges returns the times at which the gaps before and after a sample end and
// begin. A late tick at its edge would make a gap look shorter than it is, and a
// candle that lacks ticks look whole. So for candles, a few ticks must agree.
func (s *search) edges(read *sample) (begins, ends int64) {
	const few = 3
	begins, ends = read.from, read.to
	for i := 0; s.onCandles() && i < min(few, len(read.ticks)); i++ {
		begins, ends = max(begins, read.ticks[i].Time), min(ends, read.ticks[len(read.ticks)-1-i].Time)
	}
	return begins, ends
}

// decode takes the part of an excerpt that lies in a gap.
func (s *search) decode(ctx context.Context, excerpt *stream.Excerpt, within stream.Range) (read sample, err error) {
	var others []int64
	symbol, keyed, size := []byte(s.Symbol), 0, 0
	clock := int64(dawn)
	foreign := func(record *stream.Record) bool {
		return keyed >= keyProof && len(record.Key) > 0 && !bytes.Contains(record.Key, symbol)
	}
	take := func(record *stream.Record) error {
		if record.Offset < within.Start || record.Offset >= within.End {
			return nil
		}
		ticks, err := s.decoder.Ticks(ctx, (*intake.Record)(record))
		for _, t := range ticks {
			if !read.dated {
				read.dated, read.begins = true, t.Time
			}
			switch {
			case t.Kind == tick.Heartbeat:
			case keyed >= 0 && bytes.Contains(record.Key, t.Symbol):
				keyed++
			default:
				keyed = -1
			}
			if (t.Kind == tick.Trade || t.Form == tick.OddLot || t.Kind == tick.VolumeOnly && s.onCandles()) && bytes.Equal(t.Symbol, symbol) {
				t.Symbol = nil
				read.ticks, clock = append(read.ticks, ownTick{t, clock}), dawn
			} else if len(others) < keyProof {
				others = append(others, t.Time)
			}
			if record.Logged > 0 { // the engine believes no tick that is dated after its record
				t.Time = min(t.Time, record.Logged)
			}
			clock = max(clock, t.Time)
		}
		return err
	}
	covered := excerpt.Records(func(records []stream.Record) bool {
		for i := 0; i < len(records) && err == nil; i++ {
			size += len(records[i].Key) + len(records[i].Value)
			// The record just before one of the symbol's tells where the log's clock stood.
			if !foreign(&records[i]) || s.Candles.Timed && (i+1 == len(records) || !foreign(&records[i+1])) {
				err = take(&records[i])
			}
		}
		// A read that inflates to far more than was asked for ends early.
		return err == nil && size < 4*readBytes
	})
	s.bytes += max(size, excerpt.Bytes)
	s.offsets, s.sent = s.offsets+covered.End-covered.Start, s.sent+int64(min(excerpt.Bytes, readBytes))
	read.Range = stream.Range{Start: max(covered.Start, within.Start), End: min(covered.End, within.End)}
	if n := len(read.ticks); n > 0 {
		read.from, read.to = read.ticks[0].Time, read.ticks[n-1].Time
	} else if len(others) > 0 {
		slices.Sort(others) // the median, since some symbol's clock may be wrong
		read.from, read.to = others[len(others)/2], others[len(others)/2]
	}
	return read, err
}
