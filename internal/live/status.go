package live

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"ctwatch/internal/metrics"
	"ctwatch/internal/tick"
)

// Status is what one instance knows of its own work.
type Status struct {
	Version    string
	Group      string
	Topics     []string
	Partitions int    // assigned to this instance
	Symbols    int    // held now
	Ticks      uint64 // since the process started
	Rejected   uint64 // likewise
	Lag        int64  // records not yet read, over the assigned partitions
	// LastTick is when a tick last arrived, by the wall clock; zero before the first.
	LastTick  time.Time
	Differing Differing
}

// Status returns the totals so far.
func (s *Service) Status() Status {
	status := Status{Version: s.config.Version, Group: s.config.Group.ID, Topics: s.config.Group.Topics, Ticks: s.ticks.Load()}
	status.Differing = *s.differing.Load()
	if last := s.lastTick.Load(); last != 0 {
		status.LastTick = time.Unix(0, last)
	}
	for _, n := range s.intake.Counts().Rejected {
		status.Rejected += n
	}
	for _, p := range s.assigned() {
		status.Partitions++
		status.Symbols += int(p.held.Load())
		status.Lag += p.lag()
	}
	return status
}

// Ready returns nil if a tick written now to an assigned partition would be
// matched and its alerts stored. Otherwise it says what is in the way.
func (s *Service) Ready() error {
	s.mu.Lock()
	starting := s.starting
	// The group counts as joined a moment before its workers have started.
	unstarted := slices.ContainsFunc(s.share, func(source tick.Source) bool { return s.partitions[source] == nil })
	s.mu.Unlock()
	if err := cmp.Or(s.config.NATS.Err(), starting, s.group.Err(), s.intake.Paused()); err != nil {
		return err
	}
	if err := s.unwritable.Load(); err != nil {
		return *err
	}
	if missing := s.missingTopics(); len(missing) > 0 {
		return fmt.Errorf("waiting for the topic %q", missing[0])
	} else if unstarted {
		return errors.New("starting on the assigned partitions")
	}
	for _, p := range s.assigned() {
		if err := p.trouble(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) assigned() []*partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.partitions))
}

func (s *Service) gauges() metrics.State {
	rules, differing := s.Rules(), s.differing.Load()
	state := metrics.State{
		Ready: s.Ready() == nil, NATSConnected: s.config.NATS.Err() == nil, LastTick: s.Status().LastTick,
		Rules: len(rules.Rules), Unmatched: len(rules.Unmatched), ReloadFailed: rules.Failure != nil,
		Warming: len(rules.Warming), Short: len(rules.Short), OtherRules: len(differing.Rules), OtherSettings: len(differing.Settings),
	}
	for _, p := range s.assigned() {
		state.Partitions = append(state.Partitions, metrics.Partition{
			Source: p.source, Lag: p.lag(), Symbols: int(p.held.Load()),
			Checkpointed: time.Unix(0, p.checkpointed.Load()), CheckpointBytes: int(p.checkpointBytes.Load()),
		})
	}
	return state
}
