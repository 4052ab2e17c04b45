package live

import (
	"context"
	"slices"
	"time"

	"ctwatch/internal/checkpoint"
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
	var unmatched, reported []string
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.changed:
		case <-ticker.C:
			// Only those that stay so: a rule's symbols may not have ticked yet.
			previous := unmatched
			unmatched = s.Rules().Unmatched
			if lasting := intersect(previous, unmatched); !slices.Equal(lasting, reported) {
				if reported = lasting; len(lasting) > 0 {
					s.log.Warn().Int("count", len(lasting)).Strs("rules", lasting[:min(len(lasting), maxNamed)]).
						Msg("these rules select none of the symbols that this instance has seen")
				}
			}
		}
		s.findMissingTopics(ctx)
		if heads, err := s.store.Heads(ctx); err == nil { // the partitions report an outage
			s.compareHeads(heads)
		}
	}
}

// findMissingTopics notices a topic that was waited for, even if this instance
// is given none of its partitions.
func (s *Service) findMissingTopics(ctx context.Context) {
	for _, name := range s.missingTopics() {
		if topic, err := s.config.Kafka.Topic(ctx, name); err == nil {
			s.countPartitions(topic)
		}
	}
}

func (s *Service) missingTopics() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.config.Group.Topics), func(topic string) bool { return s.counts[topic] > 0 })
}

// compareHeads looks for symbols that other partitions have too, and works out
// whether this process is the only one that publishes.
func (s *Service) compareHeads(heads []checkpoint.Head) {
	var active []tick.Source
	for _, head := range heads {
		if len(head.Checkpoints) > 0 && time.Since(head.Checkpoints[0].Saved) < activeFor {
			source := tick.Source{Topic: head.Topic, Partition: head.Partition}
			active = append(active, source)
			s.symbols.sighted(source, head.Checkpoints[0].Keyless)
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
