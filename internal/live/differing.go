package live

import (
	"slices"
	"time"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/tick"
)

// rollingFor is how long instances may differ before that is an error, and no
// longer a change that is being rolled out. It is logged again as often.
const rollingFor = 5 * time.Minute

// Differing names the partitions of the group that other instances match by
// other rules, or with other settings for the feed.
type Differing struct {
	Rules, Settings []string
	Since           time.Time // zero if there are none
}

// differingLog is when instances were first seen to differ, and last said to.
type differingLog struct{ since, logged time.Time }

// compareSetups reads what the others last saved. They save at once when they
// take a partition, or reload, with a setup other than its checkpoint's.
func (s *Service) compareSetups(heads []checkpoint.Head, l *differingLog) {
	if s.group.Err() != nil { // its share is not known
		return
	}
	own, now, d := s.setup(s.rules.program.Load()), time.Now(), &Differing{}
	s.mu.Lock()
	for _, head := range heads {
		source := tick.Source{Topic: head.Topic, Partition: head.Partition}
		if len(head.Checkpoints) == 0 || head.Group != s.config.Group.ID || head.Partition >= s.counts[head.Topic] || slices.Contains(s.share, source) {
			continue
		}
		other := head.Checkpoints[0].Setup
		if other.Rules != "" && other.Rules != own.Rules {
			d.Rules = append(d.Rules, source.String())
		}
		if other.Settings != "" && other.Settings != own.Settings {
			d.Settings = append(d.Settings, source.String())
		}
	}
	s.mu.Unlock()
	slices.Sort(d.Rules)
	slices.Sort(d.Settings)
	switch {
	case len(d.Rules)+len(d.Settings) == 0:
		if !l.logged.IsZero() {
			s.log.Info().Msg("the instances of the group have the same rules and settings again")
		}
		*l = differingLog{}
	case l.since.IsZero(): // the others may be reloading this very moment
		l.since, d = now, &Differing{}
	default:
		d.Since = l.since
		s.logDiffering(d, l, now)
	}
	s.differing.Store(d)
}

func (s *Service) logDiffering(d *Differing, l *differingLog, now time.Time) {
	if now.Sub(l.logged) < rollingFor {
		return
	}
	entry := s.log.Warn
	if !l.logged.IsZero() {
		entry = s.log.Error
	}
	l.logged = now
	entry().Strs("other_rules", firstNames(d.Rules)).Strs("other_settings", firstNames(d.Settings)).
		Msg("other instances of the group have different rules or feed settings, so each rule sees only some of the symbols; " +
			"unless a change is being rolled out, give them all the same")
}

func firstNames(names []string) []string { return names[:min(len(names), maxNamed)] }
