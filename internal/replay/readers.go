package replay

import (
	"context"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/tick"
)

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
		p.left = *batch
		if p.start.IsZero() {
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
