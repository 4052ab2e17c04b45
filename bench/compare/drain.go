package main

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"time"

	"ctwatch/bench/results"
)

const (
	// checkpointEvery is short, so that every measured stretch holds checkpoints.
	checkpointEvery = time.Second
	// A Go program needs no compiling; it has only to fill its windows and buffers.
	goWarmUp      = time.Second
	goWarmUpShare = 0.1
)

// drainCtwatch measures "ctwatch run" on its way through a backlog.
func drainCtwatch(input backlog, rules ruleSet) measure {
	return drainService(input, rules, false)
}

// drainEmbedded leaves ctwatch to run its own NATS server, which then counts as part of it.
func drainEmbedded(input backlog, rules ruleSet) measure {
	return drainService(input, rules, true)
}

func drainService(input backlog, rules ruleSet, embedded bool) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		t, err := input(a.harness)
		if err != nil {
			return nil, err
		}
		ctx, cancel := a.limit(ctx)
		defer cancel()
		var nats *natsServer
		if !embedded {
			if nats, err = a.startNATS(ctx); err != nil {
				return nil, err
			}
		}
		s, err := a.startService(ctx, t, nats, rules)
		if err != nil {
			return nil, err
		}
		meter := newMeter(*t, goWarmUp, goWarmUpShare, a.stretch)
		profiled := func() error { return nil }
		if a.profile {
			meter.onSteady = func() { profiled = s.profile(ctx, a.profilePath(), a.stretch) }
		}
		sample, err := meter.watch(ctx, s.read)
		if err != nil {
			return nil, err
		}
		if err := profiled(); err != nil {
			return nil, fmt.Errorf("profiling: %w", err)
		}
		return sample, awaitCheckpoint(ctx, func() (bool, error) {
			metrics, err := s.get(ctx, "/metrics")
			return someCheckpoints.Match(metrics), err
		})
	}
}

var someCheckpoints = regexp.MustCompile(`(?m)^ctwatch_checkpoints_total [1-9]`)

// awaitCheckpoint makes sure that a contender does not owe its speed to
// checkpoints that fail.
func awaitCheckpoint(ctx context.Context, written func() (bool, error)) error {
	if err := poll(ctx, written); err != nil {
		return fmt.Errorf("waiting for a checkpoint: %w", err)
	}
	return nil
}

func drainPlain(ctx context.Context, a *attempt) (results.Sample, error) {
	t, err := standardTopic(a.harness)
	if err != nil {
		return nil, err
	}
	return drainPeer(ctx, a, "plain", *t)
}

func drainLimit(input backlog) measure {
	return func(ctx context.Context, a *attempt) (results.Sample, error) {
		t, err := input(a.harness)
		if err != nil {
			return nil, err
		}
		endless := *t
		endless.ticks = math.MaxInt64 // this peer starts again
		return drainPeer(ctx, a, "limit", endless)
	}
}

func drainPeer(ctx context.Context, a *attempt, name string, t topic) (results.Sample, error) {
	ctx, cancel := a.limit(ctx)
	defer cancel()
	peer, err := a.startProbed(ctx, a.program(name), t.args()...)
	if err != nil {
		return nil, err
	}
	return newMeter(t, goWarmUp, goWarmUpShare, a.stretch).watch(ctx, peer.read)
}

// natsServer starts empty, so no attempt resumes from another's checkpoint.
type natsServer struct {
	*peer
	url string
}

func (a *attempt) startNATS(ctx context.Context) (*natsServer, error) {
	p, err := a.startProbed(ctx, a.program("nats"), "--dir", a.dir)
	if err != nil {
		return nil, err
	}
	port, err := p.probe(ctx)
	return &natsServer{p, fmt.Sprint("nats://127.0.0.1:", port)}, err
}
