package live

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	// A partition counts as active for this long after its last checkpoint.
	activeFor = 10 * time.Minute
	// maxNamed bounds the rules named in one line of the log.
	maxNamed = 20
)

// surveyInterval follows that of the checkpoints, whose heads it reads.
func (s *Service) surveyInterval() time.Duration {
	return min(max(s.config.CheckpointInterval, time.Second/4), DefaultCheckpointInterval)
}

func (s *Service) askForSurvey() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// survey looks at what no one partition can see, until ctx ends.
func (s *Service) survey(ctx context.Context) {
	ticker := time.NewTicker(s.surveyInterval())
	defer ticker.Stop()
	var unmatched unmatchedRules
	var warming warmingLog
	var differing differingLog
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.changed:
		case <-ticker.C:
			s.watchTopics(ctx)
			s.reportUnmatched(&unmatched)
			s.reportWarming(&warming)
		}
		if heads, err := s.store.Heads(ctx); err == nil { // the partitions report an outage
			s.compareHeads(heads)
			s.compareSetups(heads, &differing)
		}
	}
}

// unmatchedRules is what the last survey found, and what was last logged.
type unmatchedRules struct{ found, logged []string }

// reportUnmatched logs the rules that select no symbol at two surveys in a row:
// at the first, their symbols may not have ticked yet.
func (s *Service) reportUnmatched(u *unmatchedRules) {
	found := s.Rules().Unmatched
	still := intersect(u.found, found)
	if len(still) > 0 && !slices.Equal(still, u.logged) {
		s.log.Warn().Int("count", len(still)).Strs("rules", firstNames(still)).
			Msg("these rules select none of the symbols that this instance has seen")
	}
	u.found, u.logged = found, still
}

// watchTopics notices topics that come and go, even while this instance has
// none of their partitions.
func (s *Service) watchTopics(ctx context.Context) {
	topics := s.group.Topics()
	s.mu.Lock()
	maps.DeleteFunc(s.counts, func(name string, _ int) bool { return !slices.Contains(topics, name) })
	s.mu.Unlock()
	for _, name := range topics {
		topic, err := s.config.Kafka.Topic(ctx, name)
		_, unknown := errors.AsType[*stream.UnknownTopicError](err)
		if unknown && s.exists(name) {
			s.log.Error().Str("topic", name).Msg("the topic has been deleted; waiting for it to be created again")
		}
		if err == nil || unknown {
			s.countPartitions(topic)
		}
	}
}

func (s *Service) missingTopics() []string {
	return slices.DeleteFunc(slices.Clone(s.config.Group.Topics), s.exists)
}

// exists reports whether a name or a pattern selected a topic when last seen.
func (s *Service) exists(pattern string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, partitions := range s.counts {
		if partitions > 0 && stream.MatchTopic(pattern, name) {
			return true
		}
	}
	return false
}

// compareHeads looks for symbols that other partitions have too, and works out
// whether this process is the only one that publishes.
func (s *Service) compareHeads(heads []checkpoint.Head) {
	var active []tick.Source
	for _, head := range heads {
		if len(head.Checkpoints) > 0 && time.Since(head.Checkpoints[0].Saved) < activeFor {
			source := tick.Source{Topic: head.Topic, Partition: head.Partition}
			active = append(active, source)
			s.symbols.seenOn(source, head.Checkpoints[0].Keyless)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	total := 0
	for _, n := range s.counts {
		total += n
	}
	s.alerts.SetSole(len(s.partitions) == total && !slices.ContainsFunc(active, func(source tick.Source) bool { return s.partitions[source] == nil }))
}

// intersect keeps the order of a.
func intersect(a, b []string) []string {
	in := make(map[string]bool, len(b))
	for _, name := range b {
		in[name] = true
	}
	return slices.DeleteFunc(slices.Clone(a), func(name string) bool { return !in[name] })
}
