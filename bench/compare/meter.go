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

// meter picks the steady stretch out of a contender's way through a backlog.
type meter struct {
	warmUp      time.Duration // counted from the first tick
	warmUpTicks int64         // ends the warm-up early, so that input is left to measure
	filling     int64         // the warm-up never ends before so many ticks
	length      time.Duration
	lastTick    int64 // readings past it are dropped: partitions start to run dry
	onSteady    func()

	began       time.Time
	lastSecond  []reading // of the warm-up
	first, last reading
	resident    int
}

// newMeter lets the warm-up take at most a share of the backlog.
func newMeter(t topic, warmUp time.Duration, share float64, length time.Duration) *meter {
	return &meter{warmUp: warmUp, warmUpTicks: int64(share * float64(t.ticks)), filling: t.filling, length: length, lastTick: t.ticks / 100 * 95}
}

// add takes the next reading, and says whether the stretch is over.
func (m *meter) add(r reading) (over bool) {
	if m.began.IsZero() && r.ticks > 0 {
		m.began = r.at
	}
	switch {
	case r.ticks > m.lastTick:
		return true
	case m.began.IsZero():
	case m.first.ticks > 0:
		m.last, m.resident = r, max(m.resident, r.resident)
		if r.at.Sub(m.first.at) < m.length {
			return false
		}
		if compilerShare(m.first, r) <= 2*quietCompiler || r.ticks >= m.warmUpTicks {
			return true
		}
		m.first = r // the compiler had only paused, so that was still warm-up
	case m.warm(r):
		m.first, m.last = r, r
		if m.onSteady != nil {
			m.onSteady()
		}
	}
	return false
}

// warm says whether the warm-up is over. Past its least length it goes on while
// a compiler is still busy, since the code is then not yet at its best.
func (m *meter) warm(r reading) bool {
	m.lastSecond = append(m.lastSecond, r)
	for len(m.lastSecond) > 1 && r.at.Sub(m.lastSecond[1].at) >= time.Second {
		m.lastSecond = m.lastSecond[1:]
	}
	quiet := compilerShare(m.lastSecond[0], r) <= quietCompiler
	return r.ticks >= m.filling && (r.ticks >= m.warmUpTicks || r.at.Sub(m.began) >= m.warmUp && quiet)
}

func compilerShare(from, to reading) float64 {
	compiling := to.compiling - from.compiling
	return float64(compiling) / float64(max(1, compiling+to.cpu-from.cpu))
}

// watch reads the gauge until the stretch is over.
func (m *meter) watch(ctx context.Context, read gauge) (results.Sample, error) {
	err := poll(ctx, func() (bool, error) {
		r, err := read(ctx)
		return err == nil && m.add(r), err
	})
	if err != nil && m.first.ticks == 0 {
		return nil, fmt.Errorf("before it had warmed up: %w", err)
	} else if err != nil {
		return nil, err
	}
	return m.sample()
}

func (m *meter) sample() (results.Sample, error) {
	ticks, elapsed := float64(m.last.ticks-m.first.ticks), m.last.at.Sub(m.first.at)
	switch {
	case ticks == 0 && elapsed >= m.length:
		return nil, errors.New("it stalled: no tick was read while it was measured")
	case ticks == 0 || m.last.cpu == m.first.cpu:
		return nil, errors.New("the input ended before it could be measured; raise --scale")
	}
	sample := speed(ticks, m.last.cpu-m.first.cpu, elapsed)
	sample[results.Resident] = float64(m.resident) / (1 << 20)
	if m.last.compiling > 0 {
		sample[results.CompilerPercent] = 100 * compilerShare(m.first, m.last)
	}
	if m.last.natsCPU > 0 {
		sample[results.NATSPerTick] = float64(m.last.natsCPU-m.first.natsCPU) / ticks
		sample[results.AlertsPerMillion] = 1e6 * float64(m.last.alerts-m.first.alerts) / ticks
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
