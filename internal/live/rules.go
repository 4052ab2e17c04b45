package live

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// RuleSet is the rules in force and how the last attempt to replace them went.
type RuleSet struct {
	Rules     []*rules.Rule
	Loaded    time.Time // when Rules took effect
	Reloaded  time.Time // of the last attempt, good or bad; zero before the first
	Failure   error     // of that attempt
	Unmatched []string  // the rules that select none of the symbols held
	Warming   []string  // those whose windows are being filled from the topic, sorted
	// Short has the rules that lack the points or bars to fire for some of the
	// symbols held, and for how many.
	Short map[string]int
}

// ruleProgram is compiled rules, and what checkpoints say of them.
type ruleProgram struct {
	*engine.Program
	names  []string // sorted
	digest string
}

func newRuleProgram(p *engine.Program) *ruleProgram {
	made, h := &ruleProgram{Program: p}, fnv.New64a()
	for _, r := range slices.SortedFunc(slices.Values(p.Rules()), func(a, b *rules.Rule) int { return strings.Compare(a.Name, b.Name) }) {
		made.names = append(made.names, r.Name)
		fmt.Fprintf(h, "%q %d %s %q\n", r.Name, r.Fingerprint, r.Severity, r.Labels)
	}
	made.digest = hex.EncodeToString(h.Sum(nil))
	return made
}

func (s *Service) setup(p *ruleProgram) checkpoint.Setup {
	return checkpoint.Setup{Rules: p.digest, Settings: s.config.Settings}
}

// currentRules gives compiled rules to the readers, which look once a batch.
type currentRules struct {
	program atomic.Pointer[ruleProgram]

	mu  sync.Mutex
	set RuleSet
}

func (b *currentRules) adopt(p *engine.Program) {
	b.program.Store(newRuleProgram(p))
	b.set.Rules, b.set.Loaded = p.Rules(), time.Now()
}

// Rules returns the rules in force.
func (s *Service) Rules() RuleSet {
	s.rules.mu.Lock()
	set := s.rules.set
	s.rules.mu.Unlock()
	first := true
	set.Short = map[string]int{}
	for _, p := range s.assigned() {
		if cold := p.cold.Load(); cold != nil {
			set.Warming = append(set.Warming, *cold...)
			slices.Sort(set.Warming)
			set.Warming = slices.Compact(set.Warming)
		}
		if short := p.short.Load(); short != nil {
			for name, symbols := range *short {
				set.Short[name] += symbols
			}
		}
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
		if err == nil {
			err = s.checkSizes(program)
		}
		s.reload(program, err)
	}
}

// checkSizes refuses the rules whose alerts NATS is known not to take.
func (s *Service) checkSizes(program *engine.Program) error {
	var errs []error
	for _, r := range program.Rules() {
		if err := s.checkSize(r); err != nil && len(errs) < maxNamed {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (s *Service) checkSize(r *rules.Rule) error {
	longest := slices.MaxFunc(r.Patterns, func(a, b matchers.Pattern) int { return a.Span() - b.Span() })
	example := alert.Alert{Rule: r.Name, Severity: r.Severity, Labels: r.Labels, Pattern: longest.Values}
	if r.Sample.Method == series.Candles {
		example.Swings = []series.Swing{} // Fits gives each point one
	}
	for _, level := range r.Levels {
		example.Levels = append(example.Levels, alert.Level{Name: level.Name})
	}
	return s.alerts.Fits(example, longest.Span())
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
