package files

import (
	"encoding/binary"
	"math"
	"slices"

	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/tick"
)

// held keeps batches, on disk if they are many, and gives them back from
// either end. Each has its length before and after it, so no index has to grow
// with the file.
type held struct {
	spool       source.Spool
	front, back int64 // of what is left to give back
	frame       []byte
	batch       tick.Batch
}

const (
	lengthSize = 8
	tickSize   = 5*8 + 4 + 3 // and then its symbol, and the other prices of a bar
)

var le = binary.LittleEndian

func (h *held) add(b *tick.Batch) error {
	frame := append(h.frame[:0], make([]byte, lengthSize)...)
	for i := range b.Ticks {
		t, at := &b.Ticks[i], &b.At[i]
		for _, word := range [...]uint64{uint64(t.Time), math.Float64bits(t.Price), math.Float64bits(t.Size), t.ID, uint64(at.Offset)} {
			frame = le.AppendUint64(frame, word)
		}
		frame = append(append(le.AppendUint32(frame, uint32(at.Index)), byte(t.Form), byte(t.Kind), byte(len(t.Symbol))), t.Symbol...)
		if t.Form != tick.Single {
			for _, price := range [...]float64{t.Open, t.High, t.Low} {
				frame = le.AppendUint64(frame, math.Float64bits(price))
			}
		}
	}
	le.PutUint64(frame, uint64(len(frame)+lengthSize))
	h.frame = append(frame, frame[:lengthSize]...)
	h.back += int64(len(h.frame))
	_, err := h.spool.Write(h.frame)
	return err
}

// next returns the first batch that is left, or the last one in reverse. After
// them all it returns nil.
func (h *held) next(reversed bool, from *tick.Source) (*tick.Batch, error) {
	if h.front == h.back {
		return nil, h.close()
	}
	var length [lengthSize]byte
	start := h.front
	if reversed {
		start = h.back - lengthSize
	}
	if _, err := h.spool.ReadAt(length[:], start); err != nil {
		return nil, err
	}
	size := int64(le.Uint64(length[:]))
	if reversed {
		h.back -= size
		start = h.back
	} else {
		h.front += size
	}
	h.frame = slices.Grow(h.frame[:0], int(size))[:size-lengthSize]
	if _, err := h.spool.ReadAt(h.frame, start); err != nil {
		return nil, err
	}
	h.unpack(h.frame[lengthSize:], from)
	if reversed {
		reverse(&h.batch)
	}
	return &h.batch, nil
}

func (h *held) unpack(p []byte, from *tick.Source) {
	b := &h.batch
	for b.Ticks, b.At = b.Ticks[:0], b.At[:0]; len(p) > 0; {
		end := tickSize + int(p[tickSize-1])
		b.Ticks = append(b.Ticks, tick.Tick{
			Symbol: p[tickSize:end], Time: int64(le.Uint64(p)),
			Price: floatAt(p, 8), Size: floatAt(p, 16),
			ID: le.Uint64(p[24:]), Form: tick.Form(p[tickSize-3]), Kind: tick.Kind(p[tickSize-2]),
		})
		b.At = append(b.At, tick.Position{Source: from, Offset: int64(le.Uint64(p[32:])), Index: int(le.Uint32(p[40:]))})
		p = p[end:]
		if t := &b.Ticks[len(b.Ticks)-1]; t.Form != tick.Single {
			t.Open, t.High, t.Low, p = floatAt(p, 0), floatAt(p, 8), floatAt(p, 16), p[24:]
		}
	}
}

func floatAt(p []byte, i int) float64 { return math.Float64frombits(le.Uint64(p[i:])) }

// reverse turns the records round, those of equal time too. The ticks within
// one record are in order already, and stay so.
func reverse(b *tick.Batch) {
	slices.Reverse(b.Ticks)
	slices.Reverse(b.At)
	for i := 0; i < len(b.At); {
		end := i + b.At[i].Index + 1
		slices.Reverse(b.Ticks[i:end])
		slices.Reverse(b.At[i:end])
		i = end
	}
}

func (h *held) close() error {
	err := h.spool.Close()
	*h = held{}
	return err
}
