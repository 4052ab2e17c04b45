package sink

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Store publishes one message to whichever stream takes its subject, and waits
// for the reply. It never resends.
func (c *Conn) Store(ctx context.Context, m *nats.Msg) (*jetstream.PubAck, error) {
	var ack jetstream.PubAck
	if err := c.request(ctx, m, &ack); err != nil {
		return nil, err
	}
	return &ack, nil
}

// storeAll publishes messages that do not depend on each other, and waits for
// every reply.
func (c *Conn) storeAll(ctx context.Context, messages []*nats.Msg) (err error) {
	acks := make([]jetstream.PubAckFuture, len(messages))
	for i, m := range messages {
		acks[i], err = c.JetStream.PublishMsgAsync(m, jetstream.WithRetryAttempts(0))
		if err != nil {
			return err
		}
	}
	for _, ack := range acks {
		// A leader that dies takes its replies with it, so each has a limit of its own.
		err := c.await(ctx, requestTimeout, func(ctx context.Context) error {
			select {
			case <-ack.Ok():
				return nil
			case err := <-ack.Err():
				return err
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Last returns the last message that matches filter, or nil if there is none.
func (c *Conn) Last(ctx context.Context, stream, filter string) (*jetstream.RawStreamMsg, error) {
	return c.get(ctx, stream, map[string]any{"last_by_subj": filter})
}

// Next returns the first message from the sequence on that matches filter, or
// nil if there is none.
func (c *Conn) Next(ctx context.Context, stream, filter string, sequence uint64) (*jetstream.RawStreamMsg, error) {
	return c.get(ctx, stream, map[string]any{"next_by_subj": filter, "seq": sequence})
}

// Before returns the last message before the sequence that matches filter, or
// nil if there is none. JetStream looks only forwards, so this takes steps back
// that double until one finds a match, and then bisects.
func (c *Conn) Before(ctx context.Context, stream, filter string, sequence uint64) (found *jetstream.RawStreamMsg, err error) {
	for low, high, step := uint64(1), sequence, uint64(1); low < high; step *= 2 {
		from := high - min(step, high-low)
		if found != nil {
			from = low + (high-low)/2
		}
		switch m, err := c.Next(ctx, stream, filter, from); {
		case err != nil:
			return nil, err
		case m == nil || m.Sequence >= high:
			high = from
		default:
			found, low = m, m.Sequence+1
		}
	}
	return found, nil
}

// Subjects lists the subjects that match filter and have a message.
func (c *Conn) Subjects(ctx context.Context, stream, filter string) ([]string, error) {
	body, err := json.Marshal(map[string]string{"subjects_filter": filter})
	if err != nil {
		return nil, err
	}
	var info struct{ State jetstream.StreamState }
	if err := c.request(ctx, &nats.Msg{Subject: c.api + "STREAM.INFO." + stream, Data: body}, &info); err != nil {
		return nil, fmt.Errorf("reading the stream %s: %w", stream, c.Explain(err))
	}
	return slices.Collect(maps.Keys(info.State.Subjects)), nil
}

// get asks the stream's leader. The client library asks any replica if the
// stream allows it, and a replica's answer can be stale.
func (c *Conn) get(ctx context.Context, stream string, query map[string]any) (*jetstream.RawStreamMsg, error) {
	body, err := json.Marshal(query)
	if err != nil {
		return nil, err
	}
	var reply struct {
		Message struct {
			Subject    string
			Seq        uint64
			Hdrs, Data []byte
		}
	}
	err = c.request(ctx, &nats.Msg{Subject: c.api + "STREAM.MSG.GET." + stream, Data: body}, &reply)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	m := &jetstream.RawStreamMsg{Subject: reply.Message.Subject, Sequence: reply.Message.Seq, Data: reply.Message.Data}
	if err == nil && len(reply.Message.Hdrs) > 0 {
		m.Header, err = nats.DecodeHeadersMsg(reply.Message.Hdrs)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the stream %s: %w", stream, c.Explain(err))
	}
	return m, nil
}

func (c *Conn) request(ctx context.Context, m *nats.Msg, result any) error {
	var reply *nats.Msg
	err := c.await(ctx, requestTimeout, func(ctx context.Context) (err error) {
		reply, err = c.nats.RequestMsgWithContext(ctx, m)
		return err
	})
	if err != nil {
		return err
	}
	var failure struct{ Error *jetstream.APIError }
	if err := json.Unmarshal(reply.Data, &failure); err != nil {
		return fmt.Errorf("the reply to %s is not JetStream's: %w", m.Subject, err)
	} else if failure.Error != nil {
		return failure.Error
	}
	return json.Unmarshal(reply.Data, result)
}

// Purge removes the messages that match filter and come before the sequence.
func (c *Conn) Purge(ctx context.Context, stream, filter string, before uint64) error {
	body, err := json.Marshal(jetstream.StreamPurgeRequest{Subject: filter, Sequence: before})
	if err != nil {
		return err
	}
	return c.request(ctx, &nats.Msg{Subject: c.api + "STREAM.PURGE." + stream, Data: body}, &struct{}{})
}

// MaxPayload is the server's limit on a message, or 0 before the first connection.
func (c *Conn) MaxPayload() int { return int(c.nats.MaxPayload()) }
