package sink

// What can be known of a write without making one.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/alert"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Probe says why an alert of a source and a rule could not be stored now, or
// returns nil. No subscriber sees anything of it.
func (s *Stream) Probe(ctx context.Context, source tick.Source, rule string) error {
	switch info, err := s.open(ctx); {
	case err != nil:
		return err
	case info.Cluster != nil && info.Cluster.Leader == "":
		return fmt.Errorf("the stream %s has no leader; it needs most of its %d nodes", s.names.Stream, info.Config.Replicas)
	case info.Config.Sealed:
		return fmt.Errorf("the stream %s is sealed; name another with --stream", s.names.Stream)
	}
	if err := s.conn.CanFence(); err != nil { // an older server would deliver the message
		return err
	}
	// The server checks the permissions of a traced message, and delivers nothing.
	before := s.conn.nats.LastError()
	err := s.conn.nats.PublishMsg(&nats.Msg{Subject: s.names.Subject(source, rule, "_"), Header: nats.Header{
		"Nats-Trace-Only": {"true"}, "Nats-Trace-Dest": {StatePrefix + "." + s.names.Stream + ".trace"},
	}})
	if err == nil {
		err = s.conn.await(ctx, requestTimeout, s.conn.nats.FlushWithContext)
	}
	if after := s.conn.nats.LastError(); errors.Is(after, nats.ErrPermissionViolation) && !errors.Is(after, before) {
		return notPermitted(after)
	}
	return s.conn.Explain(err)
}

// headerRoom is what the headers of an alert take at most, without names.
const headerRoom = 400

// maxMessage is the most bytes of headers and body that NATS takes in a stream
// with that max_msg_size, or 0 if that is not known yet.
func (c *Conn) maxMessage(maxMsgSize int32) int {
	if maxMsgSize > 0 {
		return min(c.MaxPayload(), int(maxMsgSize))
	}
	return c.MaxPayload()
}

func (s *Stream) maxMessage() int {
	if info := s.info.Load(); info != nil {
		return s.conn.maxMessage(info.Config.MaxMsgSize)
	}
	return 0
}

// Fits returns a *TooLargeError if NATS is known not to take an alert like a
// with so many points, whose times have milliseconds and whose prices seven digits.
func (s *Stream) Fits(a alert.Alert, points int) error {
	a.Points = slices.Repeat([]series.Point{{Time: int64(time.Millisecond), Price: 12345.67}}, points)
	if a.Swings != nil {
		a.Swings = slices.Repeat([]series.Swing{{Gap: series.MaxStrength}}, points)
	}
	a.Position.Source = &tick.Source{}
	if size, limit := len(a.AppendJSON(nil))+headerRoom, s.maxMessage(); limit > 0 && size > limit {
		return &TooLargeError{a.Rule, size, limit}
	}
	return nil
}

// RelearnLimits connects anew, now and then: a server that has reloaded its
// max_payload tells only new connections.
func (c *Conn) RelearnLimits() {
	c.relearn.Do(func() { _ = c.nats.ForceReconnect() }) // it fails only once closed
}
