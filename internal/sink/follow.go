package sink

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/text"
)

// Query selects stored alerts. Its zero value is every alert from now on.
type Query struct {
	Rule, Symbol string    // empty means any
	Since        time.Time // start with the alerts stored at or after this time
	Started      func()    // if set, is called once no further alert can be missed
}

// Stored is a message of the stream.
type Stored struct {
	JSON []byte
	Time time.Time // when NATS stored it
	More bool      // further ones are already waiting
}

// Follow is FollowStored for those who need no time.
func (c *Conn) Follow(ctx context.Context, stream string, q Query, each func(json []byte, more bool) error) error {
	return c.FollowStored(ctx, stream, q, func(m Stored) error { return each(m.JSON, m.More) })
}

// FollowStored calls each with every alert that q selects, in stream order and
// across reconnections, until ctx ends or each fails.
func (c *Conn) FollowStored(ctx context.Context, stream string, q Query, each func(Stored) error) error {
	s, err := c.JetStream.Stream(ctx, stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("NATS at %s has no stream %s; `ctwatch run` creates it", c.address, text.Excerpt(stream))
	} else if err != nil {
		return c.Explain(err)
	}
	info := s.CachedInfo()
	// A start by sequence, unlike "new only", loses nothing if the consumer has
	// to be made again before its first alert.
	config := jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: info.State.LastSeq + 1}
	if !q.Since.IsZero() {
		config = jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &q.Since}
	}
	for _, subject := range info.Config.Subjects {
		names := Names{Prefix: strings.TrimSuffix(subject, ".>")}
		config.FilterSubjects = append(config.FilterSubjects, names.Filter(q.Rule, q.Symbol))
	}
	consumer, err := s.OrderedConsumer(ctx, config)
	if err != nil {
		return c.Explain(err)
	}
	messages, err := consumer.Messages()
	if err != nil {
		return c.Explain(err)
	}
	defer messages.Stop()
	if q.Started != nil {
		q.Started()
	}
	defer context.AfterFunc(ctx, messages.Stop)()
	for {
		m, err := messages.Next()
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return c.Explain(err)
		}
		meta, err := m.Metadata()
		if err != nil {
			return err
		}
		if err := each(Stored{m.Data(), meta.Timestamp, meta.NumPending > 0}); err != nil {
			return err
		}
	}
}
