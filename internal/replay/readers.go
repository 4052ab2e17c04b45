package replay

import (
	"context"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/tick"
)

// Between keeps the ticks from one time, included, up to another, excluded.
// It reads r to its end, since ticks need not be in order of time.
func Between(r tick.Reader, from, to int64) tick.Reader {
	return &between{Reader: r, from: from, to: to}
}

type between struct {
	tick.Reader
	from, to int64
	kept     tick.Batch
}

func (b *between) Next(ctx context.Context) (*tick.Batch, error) {
	for b.kept.Ticks, b.kept.At = b.kept.Ticks[:0], b.kept.At[:0]; len(b.kept.Ticks) == 0; {
		batch, err := b.Reader.Next(ctx)
		if err != nil {
			return nil, err
		}
		for i, t := range batch.Ticks {
			if t.Time >= b.from && t.Time < b.to {
				b.kept.Ticks, b.kept.At = append(b.kept.Ticks, t), append(b.kept.At, batch.At[i])
			}
		}
	}
	return &b.kept, nil
}

// Paced lets the ticks come speed times as fast as their own times say. Each is
// timed from the first, so delays do not add up; one that is late comes at once.
func Paced(r tick.Reader, speed float64) tick.Reader { return &paced{Reader: r, speed: speed} }

type paced struct {
	tick.Reader
	speed     float64
	start     time.Time
	first     int64
	due, left tick.Batch
}

func (p *paced) Next(ctx context.Context) (*tick.Batch, error) {
	if len(p.left.Ticks) == 0 {
		batch, err := p.Reader.Next(ctx)
		if err != nil {
			return nil, err
		}
		if p.left = *batch; p.start.IsZero() {
			p.start, p.first = time.Now(), batch.Ticks[0].Time
		}
	}
	if wait := p.after(&p.left.Ticks[0]) - time.Since(p.start); wait > 0 && !clock.Sleep(ctx, wait) {
		return nil, ctx.Err()
	}
	n := 1
	for elapsed := time.Since(p.start); n < len(p.left.Ticks) && p.after(&p.left.Ticks[n]) <= elapsed; {
		n++
	}
	p.due = tick.Batch{Ticks: p.left.Ticks[:n], At: p.left.At[:n]}
	p.left = tick.Batch{Ticks: p.left.Ticks[n:], At: p.left.At[n:]}
	return &p.due, nil
}

// after is how long after the start a tick is due.
func (p *paced) after(t *tick.Tick) time.Duration {
	const longest = 1 << 62
	if t.Time <= p.first {
		return 0
	}
	return time.Duration(min(float64(uint64(t.Time-p.first))/p.speed, longest))
}
