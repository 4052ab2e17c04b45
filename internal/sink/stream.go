package sink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

// DefaultMaxAge is how long a new stream keeps its messages.
const DefaultMaxAge = 7 * 24 * time.Hour

// duplicateWindow is short because no live run depends on it, and the server
// holds every id of the window in memory.
const duplicateWindow = 2 * time.Second

// ReplayStorage is that of replayed alerts. A replay does not look at what its
// stream holds, so only NATS keeps one that is run twice from storing all twice.
var ReplayStorage = Storage{DropRepeats: 2 * time.Minute}

// Storage says what a stream keeps. A zero field takes its default in a new
// stream, and leaves an existing one as its operator set it.
type Storage struct {
	MaxAge   time.Duration // default DefaultMaxAge
	MaxBytes int64         // default no limit; the oldest messages go first
	Replicas int           // default 1
	// DropRepeats is the least time for which a message that comes again is
	// dropped. An operator's longer time stays.
	DropRepeats time.Duration
}

// Ensure creates the stream that want describes, or checks the existing one
// and applies the nonzero fields of storage to it.
func (c *Conn) Ensure(ctx context.Context, want jetstream.StreamConfig, storage Storage) (jetstream.Stream, error) {
	var stream jetstream.Stream
	err := c.await(ctx, requestTimeout, func(ctx context.Context) (err error) {
		stream, err = c.JetStream.Stream(ctx, want.Name)
		return err
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = c.create(ctx, storage.apply(want), storage.MaxBytes > 0)
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // another instance was quicker
			stream, err = c.JetStream.Stream(ctx, want.Name)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("setting up the stream %s on %s: %w", want.Name, want.Subjects[0], c.Explain(err))
	}
	have := stream.CachedInfo().Config
	if !slices.Contains(have.Subjects, want.Subjects[0]) {
		return nil, fmt.Errorf("the stream %s stores %v, not %s; give another prefix a stream of its own", have.Name, have.Subjects, want.Subjects[0])
	}
	if have.Retention != jetstream.LimitsPolicy {
		return nil, fmt.Errorf("the stream %s has %s retention, which deletes messages once they are read; ctwatch needs Limits", have.Name, have.Retention)
	}
	if next := storage.apply(have); next.MaxAge != have.MaxAge || next.MaxBytes != have.MaxBytes || next.Replicas != have.Replicas ||
		next.Duplicates != have.Duplicates {
		if stream, err = c.JetStream.UpdateStream(ctx, next); err != nil {
			return nil, fmt.Errorf("updating the stream %s: %w", want.Name, c.Explain(err))
		}
	}
	return stream, nil
}

// create makes a stream. Unless the user has fixed its size, it gives it one
// where the account requires that, and halves a size that cannot be reserved.
func (c *Conn) create(ctx context.Context, config jetstream.StreamConfig, fixed bool) (jetstream.Stream, error) {
	const least = 1 << 20
	for {
		stream, err := c.JetStream.CreateStream(ctx, config)
		switch {
		case hasCode(err, maxBytesRequired) && config.MaxBytes <= 0:
			half, err := c.halfOfAccount(ctx, config.Replicas)
			if err != nil {
				return nil, err
			}
			config.MaxBytes = max(half, least)
		case hasCode(err, cannotReserve, maxBytesTooLarge) && !fixed && config.MaxBytes >= 2*least:
			config.MaxBytes /= 2
		default:
			return stream, err
		}
	}
}

// halfOfAccount is half of the storage that the account has yet to reserve, so
// that each stream leaves room for the next; or 1 GiB if it has no limit.
func (c *Conn) halfOfAccount(ctx context.Context, replicas int) (int64, error) {
	account, err := c.JetStream.AccountInfo(ctx)
	if err != nil {
		return 0, err
	}
	copies := max(replicas, 1)
	tier, tiered := account.Tiers[fmt.Sprint("R", copies)]
	if tiered { // its limits count one copy
		copies = 1
	} else {
		tier = account.Tier
	}
	if tier.Limits.MaxStore <= 0 {
		return 1 << 30, nil
	}
	return (tier.Limits.MaxStore - int64(tier.ReservedStore)) / int64(2*copies), nil
}

func (s Storage) apply(c jetstream.StreamConfig) jetstream.StreamConfig {
	c.MaxAge, c.MaxBytes, c.Replicas = cmp.Or(s.MaxAge, c.MaxAge), cmp.Or(s.MaxBytes, c.MaxBytes), cmp.Or(s.Replicas, c.Replicas)
	c.Duplicates = max(c.Duplicates, s.DropRepeats)
	if c.MaxAge > 0 {
		c.Duplicates = min(c.Duplicates, c.MaxAge)
	}
	return c
}

// Stream is the stream of alerts.
type Stream struct {
	conn    *Conn
	names   Names
	storage Storage
	tail    tail

	info       atomic.Pointer[jetstream.StreamInfo] // the latest seen
	batchLimit atomic.Int64                         // the server's, once it has named one
}

// Stream names a stream of alerts. Call Setup before publishing.
func (c *Conn) Stream(names Names, storage Storage) *Stream {
	return &Stream{conn: c, names: names, storage: storage}
}

// Setup creates the stream if it is absent, and returns its settings.
func (s *Stream) Setup(ctx context.Context) (jetstream.StreamConfig, error) {
	info, err := s.open(ctx)
	if err != nil {
		return jetstream.StreamConfig{}, err
	}
	return info.Config, nil
}

func (s *Stream) open(ctx context.Context) (*jetstream.StreamInfo, error) {
	if err := s.names.Validate(); err != nil {
		return nil, err
	}
	stream, err := s.conn.Ensure(ctx, jetstream.StreamConfig{
		Name: s.names.Stream, Description: "ctwatch alerts", Subjects: []string{s.names.Prefix + ".>"},
		MaxAge: DefaultMaxAge, Duplicates: duplicateWindow,
		AllowAtomicPublish: s.conn.serverAtLeast(2, 12),
	}, s.storage)
	if err != nil {
		return nil, err
	}
	s.info.Store(stream.CachedInfo())
	return stream.CachedInfo(), nil
}

func (c *Conn) serverAtLeast(major, minor int) bool {
	var have [2]int
	_, err := fmt.Sscanf(c.nats.ConnectedServerVersion(), "%d.%d", &have[0], &have[1])
	return err != nil || slices.Compare(have[:], []int{major, minor}) >= 0
}

// Append stores alerts, from any sources, and waits until NATS has them. It is
// for a replay: it fails rather than retries, and does not look at what the
// stream already holds. The live path uses a Publisher.
func (s *Stream) Append(ctx context.Context, alerts []alert.Alert) error {
	for chunk := range slices.Chunk(alerts, maxWrite) {
		messages := make([]*nats.Msg, len(chunk))
		for i := range chunk {
			a := &chunk[i]
			messages[i] = &nats.Msg{
				Subject: s.names.Subject(*a.Position.Source, a.Rule, a.Symbol),
				Header:  nats.Header{jetstream.MsgIDHeader: {a.ID.String()}},
				Data:    a.AppendJSON(make([]byte, 0, usualSize(a))),
			}
		}
		if err := s.conn.storeAll(ctx, messages); err != nil {
			return fmt.Errorf("publishing alerts: %w", s.conn.Explain(err))
		}
	}
	return nil
}

// usualSize is about the length of an alert's JSON, so that its buffer seldom grows.
func usualSize(a *alert.Alert) int { return 320 + 80*len(a.Points) }
