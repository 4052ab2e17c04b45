package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"ctwatch/bench/results"
)

// reading is a contender's state at one moment. All but resident only grow.
type reading struct {
	at            time.Time
	ticks, alerts int64
	cpu, natsCPU  time.Duration
	compiling     time.Duration // CPU time of a JIT compiler, which cpu leaves out
	resident      int
}

// gauge takes a reading.
type gauge func(ctx context.Context) (reading, error)

// quietCompiler is the share of a process's CPU time below which its JIT
// compiler has done the work that matters. It never stops altogether.
const quietCompiler = 0.1

// stretch picks the steady part out of a contender's way through a backlog.
type stretch struct {
	warmUp      time.Duration // counted from the first tick
	warmUpTicks int64         // ends the warm-up early, so that input is left to measure
	length      time.Duration
	lastTick    int64 // readings past it are dropped: partitions start to run dry
	onSteady    func()

	began       time.Time
	lastSecond  []reading // of the warm-up
	first, last reading
	resident    int
}

// newStretch lets the warm-up take at most a share of the backlog.
func newStretch(backlog int64, warmUp time.Duration, share float64, length time.Duration) *stretch {
	return &stretch{warmUp: warmUp, warmUpTicks: int64(share * float64(backlog)), length: length, lastTick: backlog / 100 * 95}
}

// add takes the next reading, and says whether the stretch is over.
func (s *stretch) add(r reading) (over bool) {
	if s.began.IsZero() && r.ticks > 0 {
		s.began = r.at
	}
	switch {
	case r.ticks > s.lastTick:
		return true
	case s.began.IsZero():
	case s.first.ticks > 0:
		s.last, s.resident = r, max(s.resident, r.resident)
		if r.at.Sub(s.first.at) < s.length {
			return false
		}
		if compilerShare(s.first, r) <= 2*quietCompiler || r.ticks >= s.warmUpTicks {
			return true
		}
		s.first = r // the compiler had only paused, so that was still warm-up
	case s.warm(r):
		s.first, s.last = r, r
		if s.onSteady != nil {
			s.onSteady()
		}
	}
	return false
}

// warm says whether the warm-up is over. Past its least length it goes on while
// a compiler is still busy, since the code is then not yet at its best.
func (s *stretch) warm(r reading) bool {
	s.lastSecond = append(s.lastSecond, r)
	for len(s.lastSecond) > 1 && r.at.Sub(s.lastSecond[1].at) >= time.Second {
		s.lastSecond = s.lastSecond[1:]
	}
	quiet := compilerShare(s.lastSecond[0], r) <= quietCompiler
	return r.ticks >= s.warmUpTicks || r.at.Sub(s.began) >= s.warmUp && quiet
}

func compilerShare(from, to reading) float64 {
	compiling := to.compiling - from.compiling
	return float64(compiling) / float64(max(1, compiling+to.cpu-from.cpu))
}

// watch reads the gauge until the stretch is over.
func (s *stretch) watch(ctx context.Context, read gauge) (results.Sample, error) {
	err := poll(ctx, func() (bool, error) {
		r, err := read(ctx)
		return err == nil && s.add(r), err
	})
	if err != nil && s.first.ticks == 0 {
		return nil, fmt.Errorf("before it had warmed up: %w", err)
	} else if err != nil {
		return nil, err
	}
	return s.sample()
}

func (s *stretch) sample() (results.Sample, error) {
	ticks, elapsed := float64(s.last.ticks-s.first.ticks), s.last.at.Sub(s.first.at)
	switch {
	case ticks == 0 && elapsed >= s.length:
		return nil, errors.New("it stalled: no tick was read while it was measured")
	case ticks == 0 || s.last.cpu == s.first.cpu:
		return nil, errors.New("the input ended before it could be measured; raise --scale")
	}
	sample := speed(ticks, s.last.cpu-s.first.cpu, elapsed)
	sample[results.Resident] = float64(s.resident) / (1 << 20)
	if s.last.compiling > 0 {
		sample[results.CompilerPercent] = 100 * compilerShare(s.first, s.last)
	}
	if s.last.natsCPU > 0 {
		sample[results.NATSPerTick] = float64(s.last.natsCPU-s.first.natsCPU) / ticks
		sample[results.AlertsPerMillion] = 1e6 * float64(s.last.alerts-s.first.alerts) / ticks
	}
	return sample, nil
}

func speed(ticks float64, cpu, elapsed time.Duration) results.Sample {
	return results.Sample{
		results.TicksPerCPUSecond: ticks / cpu.Seconds(),
		results.CPUPerTick:        float64(cpu) / ticks,
		results.TicksPerSecond:    ticks / elapsed.Seconds(),
		results.Seconds:           elapsed.Seconds(),
	}
}
