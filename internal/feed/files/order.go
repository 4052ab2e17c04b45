package files

import (
	"context"
	"errors"
	"io"
	"time"

	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/tick"
)

// RowOrder says which way a file runs. The zero value finds it out.
type RowOrder string

// The orders.
const (
	OldestFirst RowOrder = "oldest-first"
	NewestFirst RowOrder = "newest-first"
)

// steps counts how often time went forward and back.
type steps struct {
	up, down uint64
	begun    bool
}

func (s *steps) add(from, to int64) {
	if to > from {
		s.up++
	} else if to < from {
		s.down++
	}
}

// falling allows for some rows out of order.
func (s *steps) falling() bool { return s.down > 2*s.up }

// direction follows each symbol by itself, so that neither a file grouped by
// symbol nor symbols whose clocks differ mislead it.
type direction struct {
	steps
	timeline
}

func (d *direction) see(ticks []tick.Tick) {
	for i := range ticks {
		t := &ticks[i]
		if own := d.of(t); own != nil {
			d.add(own.latest, t.Time)
			own.latest = t.Time
		}
	}
}

// findOrder holds ticks back until it is clear which way the file runs. One
// that starts falling is held to its end, and judged as a whole.
func (f *file) findOrder(ctx context.Context) error {
	const enoughSteps, mostTicks = 50, 1 << 20
	if f.options.Order == OldestFirst {
		return nil
	}
	f.held.spool.Limit = f.chunkSize * f.depth
	d, told := direction{}, f.options.Order == NewestFirst
	var slow <-chan time.Time
	for waited := false; ; {
		batch, err := f.receive(ctx, slow)
		f.reversed = told || d.falling()
		if errors.Is(err, io.EOF) || err != nil && !f.reversed && ctx.Err() == nil {
			return nil // the error follows the ticks that are held
		} else if err != nil {
			return err
		}
		if waited = waited || batch == nil; batch != nil {
			d.see(batch.Ticks)
			if err := f.held.add(batch); err != nil {
				return err
			}
		}
		if !told && !d.falling() && (d.up >= enoughSteps || waited || f.trades >= mostTicks) {
			f.reversed, f.assumed = false, d.up < enoughSteps
			return nil
		}
		if slow == nil && f.in.IsPipe() {
			slow = time.After(source.Patience)
		}
	}
}
