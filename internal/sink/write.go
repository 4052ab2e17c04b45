package sink

// How a run of alerts gets into the stream in one round trip, with no gap.
//
// The first message of a write carries the fence. Sending the others blindly
// behind it would store them even if it were refused or lost, so they are tied
// to it in one of two ways:
//
//   - An atomic batch is stored whole or not at all. It needs NATS 2.12, and
//     costs an unreplicated stream a temporary file and an fsync.
//   - In a chain each message names the id of the one before, which must be the
//     stream's last. It costs nothing, but any other writer breaks it, and a
//     replicated stream checks ids too late for it.
//
// The fence has two forms as well. "The last sequence under this partition's
// subjects" always works, but the server visits every one of those subjects to
// check it. "The last sequence of the stream" is checked in constant time, and
// says as much when this process wrote all messages since the partition's last.
//
// So the sole writer of a stream uses chains and the second fence. It is a
// matter of speed only: if it is wrong about being alone, it is refused.

import (
	"context"
	"crypto/rand"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

const (
	maxWrite      = 1000    // messages: the server's limit for an atomic batch
	alwaysBatch   = 32      // messages: so many are never quicker one by one
	maxWriteBytes = 2 << 20 // far below what the server queues for a stream
	// batchCost is about what an atomic batch takes over and above its messages.
	batchCost = 4 * time.Millisecond
)

// features says which ways of tying messages together a stream allows.
type features struct{ chain, batch bool }

// tail is what the sole writer of a stream knows about its end.
type tail struct {
	sole   atomic.Bool
	mu     sync.RWMutex // held for a whole write, so that partitions do not break each other's chains
	passed atomic.Bool  // this process has written after last, outside a chain
	last   uint64       // the sequence of this process's last message
	run    uint64       // counts the unbroken runs of this process's messages
}

// SetSole says whether this process expects to be the stream's only writer.
func (s *Stream) SetSole(sole bool) { s.tail.sole.Store(sole) }

// write sends the first n of alerts, and returns the reply to the last.
func (p *Publisher) write(ctx context.Context, alerts []alert.Alert) (n int, ack *jetstream.PubAck, err error) {
	most := maxWrite
	if p.careful {
		most = 1
	}
	if p.features.chain && p.stream.tail.sole.Load() {
		messages := p.messages(alerts, most)
		ack, err = p.writeChain(ctx, messages)
		return len(messages), ack, err
	}
	if !p.features.batch || time.Duration(len(alerts))*p.singleCost < batchCost && len(alerts) < alwaysBatch {
		most = 1
	}
	messages := p.messages(alerts, most)
	p.fence(messages[0])
	if len(messages) > 1 {
		id := rand.Text()
		for i, m := range messages {
			m.Header.Set("Nats-Batch-Id", id)
			m.Header.Set("Nats-Batch-Sequence", strconv.Itoa(i+1))
		}
		messages[len(messages)-1].Header.Set("Nats-Batch-Commit", "1")
	}
	// Another partition may still, or already, take this process for the sole writer.
	p.stream.tail.mu.RLock()
	defer p.stream.tail.mu.RUnlock()
	p.stream.tail.passed.Store(true)
	began := time.Now()
	if ack, err = p.stream.conn.send(ctx, messages); err == nil && len(messages) == 1 {
		p.singleCost = time.Since(began)
	}
	return len(messages), ack, err
}

func (p *Publisher) fence(m *nats.Msg) {
	m.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(p.last, 10))
	m.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, p.filter)
}

func (p *Publisher) writeChain(ctx context.Context, messages []*nats.Msg) (*jetstream.PubAck, error) {
	for i, m := range messages[1:] {
		m.Header[jetstream.ExpectedLastMsgIDHeader] = messages[i].Header[jetstream.MsgIDHeader]
	}
	t := &p.stream.tail
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.passed.Swap(false) {
		t.run++
	}
	if p.run != 0 && p.run == t.run {
		messages[0].Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(t.last, 10))
	} else {
		p.fence(messages[0])
	}
	ack, err := p.stream.conn.send(ctx, messages)
	if Refused(err) {
		t.sole.Store(false)
	}
	if err != nil || ack.Duplicate {
		t.run++
		return ack, err
	}
	if t.run == 0 || ack.Sequence != t.last+uint64(len(messages)) {
		t.run++
	}
	t.last, p.run = ack.Sequence, t.run
	return ack, nil
}

// send asks for a reply to the last message alone: it is stored only if all are.
func (c *Conn) send(ctx context.Context, messages []*nats.Msg) (*jetstream.PubAck, error) {
	last := len(messages) - 1
	for _, m := range messages[:last] {
		if err := c.nats.PublishMsg(m); err != nil {
			return nil, err
		}
	}
	return c.Store(ctx, messages[last])
}
