package live

import (
	"context"
	"time"

	"ctwatch/internal/tick"
)

// watchNATS keeps readiness true to NATS while no alert is there to show it. It
// calls stop if the connection has ended for good.
func (s *Service) watchNATS(ctx context.Context, stop func()) {
	for {
		pause := s.surveyInterval()
		if s.unwritable.Load() != nil {
			pause = min(pause, time.Second)
		}
		select {
		case <-ctx.Done():
			return
		case <-s.config.NATS.Ended():
			stop()
		case <-time.After(pause):
			s.probe(ctx)
		}
	}
}

func (s *Service) probe(ctx context.Context) {
	source, rule := tick.Source{Topic: s.config.Group.Topics[0]}, "_"
	if assigned := s.assigned(); len(assigned) > 0 {
		source = assigned[0].source
	}
	if names := s.rules.program.Load().names; len(names) > 0 {
		rule = names[0]
	}
	switch err := s.alerts.Probe(ctx, source, rule); {
	case ctx.Err() != nil:
	case err == nil || s.config.NATS.Err() != nil: // the connection speaks for itself
		s.unwritable.Store(nil)
	case s.unwritable.Swap(&err) == nil:
		s.log.Warn().Err(err).Msg("NATS could not store an alert now")
	}
}
