package live

import (
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/rules"
)

// RuleSet is the rules in force and how the last attempt to replace them went.
type RuleSet struct {
	Rules     []*rules.Rule
	Loaded    time.Time // when Rules took effect
	Reloaded  time.Time // of the last attempt, good or bad; zero before the first
	Failure   error     // of that attempt
	Unmatched []string  // the rules that select none of the symbols held
}

// currentRules gives compiled rules to the readers, which look once a batch.
type currentRules struct {
	program atomic.Pointer[engine.Program]

	mu  sync.Mutex
	set RuleSet
}

func (b *currentRules) adopt(p *engine.Program) {
	b.program.Store(p)
	b.set.Rules, b.set.Loaded = p.Rules(), time.Now()
}

// Rules returns the rules in force.
func (s *Service) Rules() RuleSet {
	s.rules.mu.Lock()
	set := s.rules.set
	s.rules.mu.Unlock()
	first := true
	for _, p := range s.assigned() {
		switch unmatched := p.unmatched.Load(); {
		case unmatched == nil || p.held.Load() == 0:
		case first:
			set.Unmatched, first = *unmatched, false
		default:
			set.Unmatched = intersect(set.Unmatched, *unmatched)
		}
	}
	return set
}

// WatchRules reloads the rules when their files change and when a signal comes,
// until ctx ends. Compiling is done here, so matching does not wait for it.
func (s *Service) WatchRules(ctx context.Context, w *rules.Watcher, signals <-chan os.Signal, compile func([]*rules.Rule) (*engine.Program, error)) {
	for ctx.Err() == nil {
		// One goroutine loads and compiles, so the last files read are the ones in force.
		waiting, interrupt := context.WithCancel(ctx)
		var listener sync.WaitGroup
		signalled := false
		listener.Go(func() {
			select {
			case <-signals:
				signalled = true
				interrupt()
			case <-waiting.Done():
			}
		})
		loaded, err := w.Wait(waiting)
		interrupt()
		listener.Wait()
		if ctx.Err() != nil {
			return
		}
		if signalled {
			loaded, err = w.Load()
		}
		var program *engine.Program
		if err == nil {
			program, err = compile(loaded)
		}
		s.reload(program, err)
	}
}

func (s *Service) reload(program *engine.Program, err error) {
	s.rules.mu.Lock()
	defer s.rules.mu.Unlock()
	s.rules.set.Reloaded, s.rules.set.Failure = time.Now(), err
	if err != nil {
		s.metrics.Reloads.WithLabelValues("failure").Inc()
		s.log.Error().Err(err).Msg("the rules were not reloaded; the old ones keep running")
		return
	}
	s.rules.adopt(program)
	s.metrics.Reloads.WithLabelValues("success").Inc()
	s.logRules("rules reloaded", program)
}

func (s *Service) logRules(what string, program *engine.Program) {
	s.log.Info().Int("rules", len(program.Rules())).Msg(what)
	named := 0
	for _, r := range program.Rules() {
		for _, warning := range r.Warnings() {
			if named++; named <= maxNamed {
				s.log.Warn().Str("rule", r.Name).Msg(warning)
			}
		}
	}
}
