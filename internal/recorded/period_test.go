package recorded

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"ctwatch/internal/tick"
)

// batches is a tick.Reader of ticks at so many seconds.
type batches [][]int64

func (b *batches) Close() error { return nil }

func (b *batches) Next(context.Context) (*tick.Batch, error) {
	if len(*b) == 0 {
		return nil, io.EOF
	}
	batch := &tick.Batch{At: make([]tick.Position, len((*b)[0]))}
	for _, seconds := range (*b)[0] {
		batch.Ticks = append(batch.Ticks, tick.Tick{Time: seconds * 1e9})
	}
	*b = (*b)[1:]
	return batch, nil
}

func TestCutKeepsTheStartButNotTheEnd(t *testing.T) {
	r := Period{AtTime(time.Unix(2, 0)), AtTime(time.Unix(4, 0))}.Cut(&batches{{1}, {2, 4, 3}, {5}})
	batch, err := r.Next(t.Context())
	if err != nil || !slices.EqualFunc(batch.Ticks, []int64{2e9, 3e9}, func(got tick.Tick, want int64) bool { return got.Time == want }) {
		t.Errorf("got %v, %v", batch, err)
	}
	if _, err := r.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("then %v", err)
	}
}
