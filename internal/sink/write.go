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
	"cmp"
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

const (
	maxWrite      = 1000    // messages: the server's usual limit for an atomic batch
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
	chain, most := p.features.chain && p.stream.tail.sole.Load(), maxWrite
	switch few := time.Duration(len(alerts))*p.singleCost < batchCost && len(alerts) < alwaysBatch; {
	case p.careful, !chain && (few || !p.features.batch):
		most = 1
	case !chain:
		most = cmp.Or(int(p.stream.batchLimit.Load()), most)
	}
	e := encoders.Get().(*encoder)
	defer encoders.Put(e)
	messages, err := e.encode(p, alerts, most)
	if err != nil {
		return 0, nil, err
	}
	if chain {
		ack, err = p.writeChain(ctx, messages)
	} else {
		ack, err = p.writeBatch(ctx, messages)
	}
	return len(messages), ack, err
}

// learnBatchLimit reports whether a batch of n was refused for being larger than
// a limit that the error names. Nothing of it was stored then.
func (s *Stream) learnBatchLimit(err error, n int) bool {
	if !hasCode(err, batchTooLarge) {
		return false
	}
	words := strings.Fields(err.Error())
	limit, err := strconv.Atoi(words[len(words)-1])
	if err != nil || limit < 1 || limit >= n {
		limit = max(n/2, 1)
	}
	s.batchLimit.Store(int64(limit))
	return n > 1
}

func (p *Publisher) writeBatch(ctx context.Context, messages []message) (*jetstream.PubAck, error) {
	var id string
	tie := func(h nats.Header, i int) {
		if i == 0 {
			id = rand.Text()
		}
		set(h, "Nats-Batch-Id", id)
		set(h, "Nats-Batch-Sequence", strconv.Itoa(i+1))
		if i == len(messages)-1 {
			set(h, "Nats-Batch-Commit", "1")
		}
	}
	// Another partition may still, or already, take this process for the sole writer.
	p.stream.tail.mu.RLock()
	defer p.stream.tail.mu.RUnlock()
	p.stream.tail.passed.Store(true)
	began := time.Now()
	ack, err := p.stream.conn.send(ctx, messages, p.fence(), tie)
	if err == nil && len(messages) == 1 {
		p.singleCost = time.Since(began)
	}
	return ack, err
}

func (p *Publisher) fence() nats.Header {
	return nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(p.last, 10)}, jetstream.ExpectedLastSubjSeqSubjHeader: {p.filter}}
}

func (p *Publisher) writeChain(ctx context.Context, messages []message) (*jetstream.PubAck, error) {
	t := &p.stream.tail
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.passed.Swap(false) {
		t.run++
	}
	var fence nats.Header
	if p.run != 0 && p.run == t.run {
		fence = nats.Header{jetstream.ExpectedLastSeqHeader: {strconv.FormatUint(t.last, 10)}}
	} else {
		fence = p.fence()
	}
	ack, err := p.stream.conn.send(ctx, messages, fence, func(h nats.Header, i int) {
		if i > 0 {
			set(h, jetstream.ExpectedLastMsgIDHeader, messages[i-1].id)
		}
	})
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

// send gives the first message the fence, and if there are several, lets tie
// add to the headers of each. It asks for a reply to the last alone: that is
// stored only if all are.
func (c *Conn) send(ctx context.Context, messages []message, fence nats.Header, tie func(nats.Header, int)) (*jetstream.PubAck, error) {
	out := &nats.Msg{Header: fence} // the client copies it, so one serves for all
	var id, position, leaderEpoch [1]string
	for i, m := range messages {
		if i == 1 {
			clear(out.Header)
		}
		if i <= 1 {
			out.Header[jetstream.MsgIDHeader], out.Header[PositionHeader] = id[:], position[:]
			if m.leaderEpoch != "" {
				out.Header[LeaderEpochHeader] = leaderEpoch[:]
			}
		}
		out.Subject, out.Data, id[0], position[0], leaderEpoch[0] = m.subject, m.json, m.id, m.position, m.leaderEpoch
		if len(messages) > 1 {
			tie(out.Header, i)
		}
		if i == len(messages)-1 {
			break
		}
		if err := c.nats.PublishMsg(out); err != nil {
			return nil, err
		}
	}
	return c.Store(ctx, out)
}

// set is Header.Set without its allocation.
func set(h nats.Header, key, value string) {
	if values := h[key]; values != nil {
		values[0] = value
	} else {
		h[key] = []string{value}
	}
}
