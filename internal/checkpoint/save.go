package checkpoint

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/sink"
)

const (
	// maxChunk is well under the usual limit on a message, and small enough not to
	// hold up the alerts that share the connection.
	maxChunk = 256 << 10
	// At most maxAside checkpoints are kept aside, each for asideFor. That bounds
	// how much an owner that comes back reads again.
	maxAside = 2
	asideFor = 15 * time.Minute
)

// Save stores a checkpoint and keeps the one before. Every alert up to
// progress.Published, and every one raised before progress.Next, must be stored
// first. After an error other than ErrLost it is safe to save again.
//
// A save that fails takes its chunks away, so that it cannot fill the store. If
// that is full, all checkpoints but the newest make way.
func (c *Claim) Save(ctx context.Context, progress Progress, state []byte) error {
	if len(state) > maxState {
		return fmt.Errorf("the state has %d bytes, and a checkpoint holds %d; use more partitions or fewer symbols", len(state), maxState)
	}
	// Listed before the owner is checked, so none of these is a successor's.
	chunks, _ := c.listChunks(ctx) // what this save misses, the next one finds
	if err := c.refresh(ctx); err != nil {
		return err
	}
	err := c.write(ctx, progress, state)
	if sink.Full(err) {
		c.makeRoom(ctx, chunks)
		err = c.write(ctx, progress, state)
	}
	if err == nil {
		c.sweep(ctx, chunks)
	}
	return err
}

// refresh spares an old owner the chunks, and picks up the revision of a write
// whose reply was lost.
func (c *Claim) refresh(ctx context.Context) error {
	found, err := c.current(ctx)
	if errors.Is(err, ErrMissing) {
		c.head.Checkpoints, c.head.Aside = nil, nil
	} else if err != nil {
		return err
	} else if found.revision != c.revision && found.damage == nil {
		c.head = found.Head
	}
	c.revision = found.revision
	return nil
}

func (c *Claim) write(ctx context.Context, progress Progress, state []byte) (err error) {
	saved := Checkpoint{Progress: progress, Saved: time.Now().UTC(), Name: rand.Text(), Size: len(state), Sum: crc32.Checksum(state, castagnoli)}
	saved.Sequence, err = c.writeChunks(ctx, saved.Name, state)
	if err != nil {
		c.sweep(ctx, []string{saved.Name})
		return fmt.Errorf("writing a checkpoint: %w", c.store.conn.Explain(err))
	}
	err = c.swap(ctx, c.headWith(saved))
	switch {
	case err == nil:
		c.saved = true
	case sink.Declined(err):
		c.sweep(ctx, []string{saved.Name})
	default:
		c.unsure = append(c.unsure, saved.Name)
	}
	return err
}

// headWith returns the head that follows a save.
func (c *Claim) headWith(saved Checkpoint) Head {
	head := c.head
	head.Checkpoints, head.Aside = []Checkpoint{saved}, slices.Clone(head.Aside)
	if before := c.head.Checkpoints; len(before) > 0 && before[0].Epoch == saved.Epoch {
		last := before[0]
		head.Checkpoints = append(head.Checkpoints, last)
		// An owner that reloads its own rules means to leave the old ones.
		if !c.saved && last.Setup != (Setup{}) && last.Size > 0 {
			last.KeepUntil = saved.Saved.Add(asideFor)
			head.Aside = slices.Insert(slices.DeleteFunc(head.Aside, func(k Checkpoint) bool { return k.Setup == last.Setup }), 0, last)
		}
	}
	head.Aside = slices.DeleteFunc(head.Aside, func(k Checkpoint) bool {
		return k.Setup == saved.Setup || k.Epoch != saved.Epoch || saved.Saved.After(k.KeepUntil)
	})
	head.Aside = head.Aside[:min(len(head.Aside), maxAside)]
	return head
}

func (c *Claim) writeChunks(ctx context.Context, name string, state []byte) (first uint64, err error) {
	i := 0
	for chunk := range slices.Chunk(state, max(1, min(maxChunk, c.store.conn.MaxPayload()))) {
		ack, err := c.store.conn.Store(ctx, &nats.Msg{Subject: c.chunk(name, i), Data: chunk})
		if err != nil {
			return 0, err
		}
		if i++; i == 1 {
			first = ack.Sequence
		}
	}
	return first, nil
}

// makeRoom sweeps first, since a full store takes no head either.
func (c *Claim) makeRoom(ctx context.Context, chunks []string) {
	c.sweep(ctx, chunks)
	if head := c.head; len(head.all()) > 1 && len(head.Checkpoints) > 0 {
		head.Checkpoints, head.Aside = head.Checkpoints[:1], nil
		if c.swap(ctx, head) == nil {
			c.sweep(ctx, chunks)
		}
	}
}

// listChunks names the checkpoints that have chunks in the store.
func (c *Claim) listChunks(ctx context.Context) ([]string, error) {
	prefix := c.store.subject(c.source) + ".chunk."
	names, err := c.store.conn.Subjects(ctx, c.store.stream, prefix+">")
	for i, subject := range names {
		names[i], _, _ = strings.Cut(strings.TrimPrefix(subject, prefix), ".")
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// sweep removes the chunks of those named that the head does not need. What a
// failed sweep leaves, a later one takes.
func (c *Claim) sweep(ctx context.Context, names []string) {
	kept := c.head.all()
	for _, name := range names {
		if !slices.Contains(c.unsure, name) && !slices.ContainsFunc(kept, func(k Checkpoint) bool { return k.Name == name }) {
			_ = c.store.conn.Purge(ctx, c.store.stream, c.store.subject(c.source)+".chunk."+name+".>", 0)
		}
	}
}
