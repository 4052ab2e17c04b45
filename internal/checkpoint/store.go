package checkpoint

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/sink"
	"ctwatch/internal/tick"
)

// Store holds the checkpoints that belong to one stream of alerts.
type Store struct {
	conn           *sink.Conn
	stream, prefix string
	replicas       int
}

// NewStore returns the store for the stream of alerts with that name. Call
// Setup before using it.
func NewStore(conn *sink.Conn, alerts string, replicas int) *Store {
	return &Store{conn, alerts + "_STATE", sink.StatePrefix + "." + alerts, replicas}
}

// Setup creates the store's stream if it is absent.
func (s *Store) Setup(ctx context.Context) error {
	_, err := s.conn.Ensure(ctx, jetstream.StreamConfig{
		Name: s.stream, Description: "ctwatch checkpoints", Subjects: []string{s.prefix + ".>"},
		MaxMsgsPerSubject: 2,                    // a head, and the one before
		Discard:           jetstream.DiscardNew, // should it have a size, a new chunk must not push out a checkpoint
	}, sink.Storage{Replicas: s.replicas})
	return err
}

// Heads returns the head of every partition that has a readable one.
func (s *Store) Heads(ctx context.Context) ([]Head, error) {
	heads := map[string]Head{}
	for sequence := uint64(1); ; {
		m, err := s.conn.Next(ctx, s.stream, s.prefix+".*.head", sequence)
		if err != nil || m == nil {
			return slices.Collect(maps.Values(heads)), err
		}
		if head, err := decodeHead(m.Data); err == nil {
			heads[m.Subject] = head
		}
		sequence = m.Sequence + 1
	}
}

func (s *Store) subject(source tick.Source) string { return s.prefix + "." + sink.SourceToken(source) }

// stored is a head as it was read.
type stored struct {
	Head
	revision uint64 // 0 if there is no head
	damage   error  // set if Head is the one before the latest, or empty, because of it
}

func (s *Store) read(ctx context.Context, source tick.Source) (stored, error) {
	subject := s.subject(source) + ".head"
	m, err := s.conn.Last(ctx, s.stream, subject)
	if err != nil || m == nil {
		return stored{}, err
	}
	head, damage := decodeHead(m.Data)
	if !errors.Is(damage, ErrDamaged) {
		return stored{head, m.Sequence, nil}, damage
	}
	before, err := s.conn.Next(ctx, s.stream, subject, 1)
	if err == nil && before != nil {
		if head, err = decodeHead(before.Data); errors.Is(err, ErrDamaged) {
			err = nil
		}
	}
	return stored{head, m.Sequence, damage}, err
}
