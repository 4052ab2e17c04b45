package natsd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/retry"
)

// roomNeeded is one block of a stream. A restart with less would soon fail again.
const roomNeeded = 8 << 20

// Err says why the server cannot store anything, or is nil.
func (s *Server) Err() error {
	if err := s.broken.Load(); err != nil {
		return *err
	}
	return nil
}

// watch restarts the server after a failed write, once the folder can be written
// to again. NATS itself refuses all further writes to that stream for good.
func (s *Server) watch(ctx context.Context) {
	for clock.Sleep(ctx, time.Second) {
		// Other complaints, such as a folder that holds no stream, outlast a restart.
		health := s.nats.Healthz(nil)
		if s.nats.JetStreamEnabled() && !strings.Contains(health.Error, "write error") {
			continue
		}
		err := fmt.Errorf("the embedded NATS server has failed (%s); make room in %s, and it starts again by itself", health.Error, s.config.Dir)
		s.broken.Store(&err)
		s.config.Log.Error().Msg(err.Error())
		var pause retry.Backoff
		for s.restart(ctx) != nil {
			if !pause.Wait(ctx) {
				return
			}
		}
		s.broken.Store(nil)
		s.config.Log.Info().Msg("the embedded NATS server has started again")
	}
}

func (s *Server) restart(ctx context.Context) error {
	probe := filepath.Join(s.config.Dir, "probe")
	if err := errors.Join(os.WriteFile(probe, make([]byte, roomNeeded), 0o600), os.Remove(probe)); err != nil {
		return err
	}
	s.shutDown()
	return s.start(ctx)
}
