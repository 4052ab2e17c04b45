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

// sample is what one read found.
type sample struct {
	stream.Range
	ticks    []tick.Tick // the symbol's trades
	dated    bool        // it held a tick, of any symbol
	begins   int64       // the time of the first
	from, to int64       // by the symbol's own clock, if it is there
}

// decode takes the part of an excerpt that lies in a gap.
func (s *search) decode(ctx context.Context, excerpt *stream.Excerpt, within stream.Range) (read sample, err error) {
	var others []int64
	symbol, keyed, size := []byte(s.Symbol), 0, 0
	take := func(record *stream.Record) error {
		if record.Offset < within.Start || record.Offset >= within.End ||
			keyed >= keyProof && len(record.Key) > 0 && !bytes.Contains(record.Key, symbol) {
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
			if (t.Kind == tick.Trade || t.Form == tick.OddLot) && bytes.Equal(t.Symbol, symbol) {
				t.Symbol = nil
				read.ticks = append(read.ticks, t)
			} else if len(others) < keyProof {
				others = append(others, t.Time)
			}
		}
		return err
	}
	covered := excerpt.Records(func(records []stream.Record) bool {
		for i := 0; i < len(records) && err == nil; i++ {
			size += len(records[i].Key) + len(records[i].Value)
			err = take(&records[i])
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
