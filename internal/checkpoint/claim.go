package checkpoint

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/sink"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Errors about who owns a partition.
var (
	ErrLost       = errors.New("another instance has taken the partition")
	ErrOtherGroup = errors.New("two groups would write the same alert subjects")
	ErrMissing    = errors.New("NATS has lost the partition's checkpoints")
)

// Claim is the right to write a partition's checkpoints, until the next claim.
// Verify may be called at any time; the other methods are for one goroutine.
type Claim struct {
	// Found holds the checkpoints as they were before the claim, newest first.
	Found []Checkpoint
	// Damage is set if the head was damaged. Found then comes from the head
	// before it, or is empty.
	Damage error

	store    *Store
	source   tick.Source
	owner    string
	head     Head
	revision uint64
	saved    bool     // the head's newest checkpoint is this owner's
	unsure   []string // checkpoints whose head, in place of this revision, may yet be stored
}

// Claim takes a partition from whichever instance of the group had it. With
// takeOver it takes one from another group too.
func (s *Store) Claim(ctx context.Context, source tick.Source, group string, takeOver bool) (*Claim, error) {
	if err := s.Setup(ctx); err != nil {
		return nil, err
	}
	for swept := false; ; {
		found, err := s.read(ctx, source)
		if err != nil {
			return nil, err
		}
		if found.Group != "" && found.Group != group && !takeOver {
			return nil, fmt.Errorf("%w: those of %s belong to the group %s, and this is %s", ErrOtherGroup, source, text.Excerpt(found.Group), text.Excerpt(group))
		}
		c := &Claim{Found: found.Checkpoints, Damage: found.damage, store: s, source: source, owner: rand.Text(), revision: found.revision}
		head := Head{source.Topic, source.Partition, group, c.owner, slices.Clone(found.Checkpoints), found.Aside}
		for i := range head.Checkpoints {
			head.Checkpoints[i].Final = false
		}
		switch err = c.swap(ctx, head); {
		case sink.Full(err) && !swept && found.damage == nil:
			// An old owner that is still saving loses that checkpoint, and keeps the one before.
			names, _ := c.listChunks(ctx)
			now, err := s.read(ctx, source)
			if err != nil {
				return nil, err
			}
			c.head, swept = now.Head, true
			c.sweep(ctx, names)
		case !sink.Refused(err): // refused: the old owner has just saved
			return c, err
		}
	}
}

// swap replaces the head, if it is still the one last seen.
func (c *Claim) swap(ctx context.Context, head Head) error {
	data, err := head.encode()
	if err != nil {
		return err
	}
	ack, err := c.store.conn.Store(ctx, &nats.Msg{
		Subject: c.store.subject(c.source) + ".head", Data: data,
		Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(c.revision, 10)}},
	})
	if err != nil {
		return fmt.Errorf("writing a checkpoint: %w", c.store.conn.Explain(err))
	}
	c.head, c.revision, c.unsure = head, ack.Sequence, nil
	return nil
}

// Verify returns ErrLost if there has been a later claim, and ErrMissing if the
// store has been emptied, which the next Save mends.
func (c *Claim) Verify(ctx context.Context) error {
	_, err := c.current(ctx)
	return err
}

func (c *Claim) current(ctx context.Context) (stored, error) {
	found, err := c.store.read(ctx, c.source)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = c.store.Setup(ctx)
	}
	switch {
	case errors.Is(err, ErrNewer), err == nil && found.Owner != "" && found.Owner != c.owner:
		return found, ErrLost
	case err == nil && found.Owner == "":
		return found, ErrMissing
	}
	return found, err
}

// Load calls use with the state of one of the checkpoints found. If that is
// damaged, or use says so with ErrDamaged, the checkpoint is forgotten, so that
// the next Save does not keep it in place of a good one.
func (c *Claim) Load(ctx context.Context, from Checkpoint, use func(state []byte) error) error {
	state, err := c.readChunks(ctx, from)
	if err == nil {
		err = use(state)
	}
	if !errors.Is(err, ErrDamaged) {
		return err
	}
	if err := c.Verify(ctx); err != nil && !errors.Is(err, ErrMissing) {
		return err // a later owner sweeps old chunks away: that is no damage
	}
	damaged := func(k Checkpoint) bool { return k.Name == from.Name }
	c.head.Checkpoints, c.head.Aside = slices.DeleteFunc(c.head.Checkpoints, damaged), slices.DeleteFunc(c.head.Aside, damaged)
	return err
}

func (c *Claim) readChunks(ctx context.Context, from Checkpoint) ([]byte, error) {
	state := make([]byte, 0, from.Size)
	for i := 0; len(state) < from.Size; i++ {
		m, err := c.store.conn.Last(ctx, c.store.stream, c.chunk(from.Name, i))
		if err != nil {
			return nil, err
		}
		if m == nil || len(m.Data) == 0 {
			return nil, fmt.Errorf("%w: a part of its state is missing", ErrDamaged)
		}
		state = append(state, m.Data...)
	}
	if len(state) != from.Size || crc32.Checksum(state, castagnoli) != from.Sum {
		return nil, fmt.Errorf("%w: its state fails the checksum", ErrDamaged)
	}
	return state, nil
}

func (c *Claim) chunk(name string, i int) string {
	return c.store.subject(c.source) + ".chunk." + name + "." + strconv.Itoa(i)
}

// Aside returns the checkpoint that an owner with this setup left, if one is
// kept and another setup has been at work since.
func (c *Claim) Aside(setup Setup) (Checkpoint, bool) {
	i := slices.IndexFunc(c.head.Aside, func(k Checkpoint) bool { return k.Setup == setup && time.Now().Before(k.KeepUntil) })
	if i < 0 || len(c.Found) == 0 || c.Found[0].Setup == setup {
		return Checkpoint{}, false
	}
	return c.head.Aside[i], true
}
