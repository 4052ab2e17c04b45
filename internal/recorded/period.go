package recorded

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/clock"
	"ctwatch/internal/intake"
	"ctwatch/internal/scalar"
	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Bound is one end of what to read, the same in every partition. The zero
// Bound is the input's own end.
type Bound struct {
	kind boundKind
	at   int64 // an offset, or a time in nanoseconds
}

type boundKind int

const (
	unbounded boundKind = iota
	byOffset
	byTime
)

// AtOffset is the bound at an offset.
func AtOffset(offset int64) Bound { return Bound{byOffset, offset} }

// AtTime is the bound at the first record whose timestamp is t or later.
func AtTime(t time.Time) Bound { return Bound{byTime, t.UnixNano()} }

// ParseBound reads a time, a length of time before now or, for a topic, an
// offset. A time that names no zone is in zone.
func ParseBound(word string, zone *time.Location, topic bool) (Bound, error) {
	const shortestEpoch = 9 // digits; fewer are more likely meant as a line or a date
	n, err := strconv.ParseUint(word, 10, 63)
	switch {
	case word == "":
		return Bound{}, nil
	case word == "earliest" || word == "latest":
		return Bound{}, fmt.Errorf("%s leaves nothing to read", word)
	case err == nil && topic:
		return AtOffset(int64(n)), nil
	case err == nil && len(word) < shortestEpoch:
		return Bound{}, fmt.Errorf("%s: files have no offsets; give a time such as 2024-03-01T14:30", word)
	}
	if ago, err := clock.ParseDuration(strings.TrimPrefix(word, "-")); err == nil && ago > 0 {
		return AtTime(time.Now().Add(-ago)), nil
	}
	if ns, ok := scalar.ParseTime([]byte(word), zone); ok && word[0] != '-' {
		return Bound{byTime, ns}, nil
	}
	return Bound{}, fmt.Errorf("%s is not a time such as 2024-03-01T14:30, a time ago such as 2h, or an offset", text.Excerpt(word))
}

func (b Bound) timeOr(otherwise int64) int64 {
	if b.kind == byTime {
		return b.at
	}
	return otherwise
}

// Period is the part of an input that is read. From is included and To is not.
type Period struct{ From, To Bound }

// IsEmpty reports whether the bounds alone show that nothing lies between them.
func (p Period) IsEmpty() bool {
	return p.From.kind != unbounded && p.From.kind == p.To.kind && p.From.at >= p.To.at
}

func (p Period) hasTime() bool { return p.From.kind == byTime || p.To.kind == byTime }

// Offsets returns p without its times, for a topic that is then Cut.
func (p Period) Offsets() Period {
	for _, b := range []*Bound{&p.From, &p.To} {
		if b.kind == byTime {
			*b = Bound{}
		}
	}
	return p
}

// InLoadedHistory reports whether p lies nearer to the first tick's own time
// than to its record's timestamp. That happens when a file of old ticks has been
// produced, and by records the period would be everything or nothing.
func (p Period) InLoadedHistory(ctx context.Context, client *stream.Client, options intake.Options, topics []string) (bool, error) {
	if !p.hasTime() {
		return false, nil
	}
	options.Log = zerolog.Nop()
	r, err := Open(ctx, client, intake.New(options), Options{Topics: topics})
	if err != nil {
		return false, err
	}
	defer r.Close()
	batch, err := r.Next(ctx)
	if errors.Is(err, io.EOF) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	own, logged := batch.Ticks[0].Time, batch.At[0].Logged
	return own < logged-int64(time.Minute) && p.From.timeOr(p.To.at) < own/2+logged/2, nil
}

// Cut keeps the ticks, of a topic or of files, whose own times lie in p. It
// reads r to its end, since ticks need not be in order of time.
func (p Period) Cut(r tick.Reader) tick.Reader {
	if !p.hasTime() {
		return r
	}
	from, to := p.Times()
	return &between{Reader: r, from: from, to: to}
}

// Times returns the bounds in nanoseconds. One that is no time is the end of time on its side.
func (p Period) Times() (from, to int64) {
	return p.From.timeOr(math.MinInt64), p.To.timeOr(math.MaxInt64)
}

type between struct {
	tick.Reader
	from, to int64
	kept     tick.Batch
}

func (b *between) Next(ctx context.Context) (*tick.Batch, error) {
	b.kept.Ticks, b.kept.At = b.kept.Ticks[:0], b.kept.At[:0]
	for len(b.kept.Ticks) == 0 {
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
