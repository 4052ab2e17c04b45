package files

import (
	"container/heap"
	"context"
	"errors"
	"io"

	"ctwatch/internal/tick"
)

// merger takes the oldest of the files' next ticks, and of equal ones that of
// the file named first. It never reorders the ticks of one file.
type merger struct {
	heads heads
	out   tick.Batch
}

// head is the part of a file's batch that has not been handed over.
type head struct {
	tick.Batch
	file *file
	rank int
}

// before puts the files that have no ticks at hand first, so that they are read.
func (h *head) before(other *head) bool {
	if len(h.Ticks) == 0 || len(other.Ticks) == 0 {
		return len(other.Ticks) > 0 || len(h.Ticks) == 0 && h.rank < other.rank
	}
	a, b := h.Ticks[0].Time, other.Ticks[0].Time
	return a < b || a == b && h.rank < other.rank
}

type heads []*head

func (h heads) Len() int           { return len(h) }
func (h heads) Less(i, j int) bool { return h[i].before(h[j]) }
func (h heads) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *heads) Push(x any)        { *h = append(*h, x.(*head)) }

func (h *heads) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

func (m *merger) next(ctx context.Context) (*tick.Batch, error) {
	const mostTicks = 4096
	if err := m.refill(ctx); err != nil {
		return nil, err
	}
	if len(m.heads) == 0 {
		return nil, io.EOF
	}
	if only := m.heads[0]; len(m.heads) == 1 {
		batch := only.Batch
		only.Batch = tick.Batch{}
		return &batch, nil
	}
	m.out.Ticks, m.out.At = m.out.Ticks[:0], m.out.At[:0]
	for len(m.out.Ticks) < mostTicks {
		h := m.heads[0]
		m.out.Ticks, m.out.At = append(m.out.Ticks, h.Ticks[0]), append(m.out.At, h.At[0])
		// Reading on would overwrite the symbols of the ticks just taken.
		h.Ticks, h.At = h.Ticks[1:], h.At[1:]
		if len(h.Ticks) == 0 {
			break
		}
		heap.Fix(&m.heads, 0)
	}
	return &m.out, nil
}

// refill leaves every head with ticks.
func (m *merger) refill(ctx context.Context) error {
	for len(m.heads) > 0 && len(m.heads[0].Ticks) == 0 {
		switch batch, err := m.heads[0].file.next(ctx); {
		case err == nil:
			m.heads[0].Batch = *batch
			heap.Fix(&m.heads, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&m.heads)
		default:
			return err
		}
	}
	return nil
}
