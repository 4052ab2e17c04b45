package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/author/example"
	"ctwatch/internal/clock"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// A topic is read on each side of the example for up to aroundLengths times the
// example's length, or for about aroundTicks if that is less.
const aroundLengths, aroundTicks = 500, 10_000_000

// exampleStretch gathers one symbol's ticks between --from and --to, and around them.
type exampleStretch struct {
	symbol   string            // the one wanted; if none is, the range's only one, once it is read
	recorder *example.Recorder // nil on candles
	// Both are nil where only the stretch is needed.
	newHistory func() history
	history    history

	// Of the range.
	symbols     []string      // the first few
	ticks       int           // of all symbols
	first, last int64         // the times of the symbol's own
	barLength   time.Duration // the least time between two of them, if they are rows of bars
}

// history is a symbol's ticks in and around the stretch, which it reduces to a shape.
type history interface {
	Add(t *tick.Tick, inside bool)
	Shape(ctx context.Context, want example.Rate) (*example.Shape, error)
}

func (s *exampleStretch) read(ctx context.Context, a *app, in *inputFlags, args []string) error {
	s.first, s.last = math.MaxInt64, math.MinInt64
	if s.newHistory != nil {
		s.history = s.newHistory()
	}
	if len(args) == 0 {
		return s.readTopic(ctx, a, in)
	}
	// Files are read once and whole, since they may be pipes.
	zone, err := in.feed.location()
	if err != nil {
		return err
	}
	period, err := in.period.period(a, zone, false)
	if err != nil {
		return err
	}
	from, to := period.Times()
	whole, held := *in, s.symbol // held is the history's
	whole.period = &periodFlags{}
	err = readTicks(ctx, a, &whole, args, func(t *tick.Tick) {
		inside := from <= t.Time && t.Time < to
		if s.history != nil && s.symbol == "" && held != string(t.Symbol) && (held == "" || inside && s.ticks == 0) {
			s.history, held = s.newHistory(), string(t.Symbol)
		}
		if s.history != nil && held == string(t.Symbol) {
			s.history.Add(t, inside)
		}
		if inside {
			s.add(t)
		}
	}, true)
	if err != nil {
		return err
	}
	return s.settleSymbol()
}

// readTopic reads the range first, which tells how much can be read around it.
func (s *exampleStretch) readTopic(ctx context.Context, a *app, in *inputFlags) error {
	if err := readTicks(ctx, a, in, nil, s.add, true); err != nil {
		return err
	}
	if err := s.settleSymbol(); err != nil || s.history == nil {
		return err
	}
	const longest = 50 * 365 * 24 * time.Hour
	lengths := min(aroundLengths, aroundTicks/float64(s.ticks))
	margin := time.Duration(min(lengths*(float64(s.last)-float64(s.first)), float64(longest))) + time.Minute
	spell := func(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
	around, auto := *in, "auto"
	around.period, around.cutBy = &periodFlags{spell(time.Unix(0, s.first).Add(-margin)), spell(time.Unix(0, s.last).Add(margin))}, &auto
	return readTicks(ctx, a, &around, nil, func(t *tick.Tick) {
		if string(t.Symbol) == s.symbol {
			s.history.Add(t, s.first <= t.Time && t.Time <= s.last)
		}
	}, false)
}

// readTicks calls take for each tick of an input that has a symbol and passes the screen.
func readTicks(ctx context.Context, a *app, in *inputFlags, args []string, take func(*tick.Tick), summarize bool) error {
	r, err := in.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer r.Close()
	err = eachBatch(ctx, r.screened(in.feed.screen.options()), func(batch *tick.Batch) error {
		for i := range batch.Ticks {
			if t := &batch.Ticks[i]; t.Kind != tick.Heartbeat {
				take(t)
			}
		}
		return nil
	})
	if err == nil && summarize {
		r.summarize()
	}
	return err
}

// add takes a tick of the range.
func (s *exampleStretch) add(t *tick.Tick) {
	const named = 12
	s.ticks++
	if len(s.symbols) < named && !slices.Contains(s.symbols, string(t.Symbol)) {
		s.symbols = append(s.symbols, string(t.Symbol))
	}
	if s.symbol != "" && s.symbol != string(t.Symbol) {
		return
	}
	if t.Form == tick.Bar && s.first <= s.last && t.Time > s.last {
		// Daily rows are 23 hours apart when the clocks go forward.
		gap := time.Duration(t.Time - s.last)
		if gap >= clock.Day-time.Hour {
			gap = gap.Round(clock.Day)
		}
		s.barLength = min(gap, cmp.Or(s.barLength, gap))
	}
	s.first, s.last = min(s.first, t.Time), max(s.last, t.Time)
	if s.recorder != nil {
		s.recorder.Add(t)
	}
}

func (s *exampleStretch) settleSymbol() error {
	switch {
	case s.ticks == 0:
		return errors.New("no tick lies between --from and --to")
	case s.first > s.last:
		return fmt.Errorf("no tick of %s in the range%s; it has %s", text.Excerpt(s.symbol), text.Suggest(s.symbol, s.symbols), strings.Join(s.symbols, ", "))
	case s.symbol == "" && len(s.symbols) > 1:
		return usagef("the range has several symbols, such as %s; pick one with --symbol", strings.Join(s.symbols, ", "))
	case s.symbol == "":
		s.symbol = s.symbols[0]
	}
	return nil
}
