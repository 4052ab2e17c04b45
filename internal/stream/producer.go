package stream

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/initproducerid"
	"github.com/segmentio/kafka-go/protocol/produce"
	"github.com/segmentio/kafka-go/protocol/rawproduce"

	"ctwatch/internal/tick"
)

// ProducerConfig tunes a Producer. The zero value is ready.
type ProducerConfig struct {
	Codec Codec
	// BatchSize is the most bytes of records in a batch, before compression.
	// The default is 256 KiB, or less for a topic of very many partitions.
	BatchSize int
	// Linger is how long a batch waits to fill. Even with none, records gather
	// while the batch before them is in flight.
	Linger time.Duration
}

// Producer writes to one topic. Records with the same key go to the partition
// that Java's producer would choose, in order, acknowledged by all in-sync
// replicas, and once even if a request is repeated. It is safe for concurrent
// use.
type Producer struct {
	client     *Client
	config     ProducerConfig
	partitions []int // 0 to n-1, as the partitioner wants them
	queues     []*queue
	inFlight   chan struct{} // a semaphore, which bounds the memory for encoding

	running context.Context // its cause is the first failure
	stop    context.CancelCauseFunc
	senders sync.WaitGroup
}

// queue is one partition's records on their way. One batch is in flight at a
// time, which keeps the order.
type queue struct {
	source tick.Source
	filled chan struct{} // signals the first record of a batch
	urgent chan struct{} // signals that somebody waits

	mu           sync.Mutex
	open         builder
	added, acked int64
	progress     chan struct{} // closed and replaced when there is room or an ack

	// For the sender alone.
	id producerID
}

// NewProducer starts a producer for a topic that exists.
func (c *Client) NewProducer(ctx context.Context, name string, config ProducerConfig) (*Producer, error) {
	topic, err := c.Topic(ctx, name)
	if err != nil {
		return nil, err
	}
	id, err := c.newProducerID(ctx)
	if err != nil {
		return nil, fmt.Errorf("producing to topic %q: %w", name, err)
	}
	config.BatchSize = cmp.Or(config.BatchSize, min(max(16<<20/topic.Partitions, 16<<10), 256<<10))
	p := &Producer{client: c, config: config, inFlight: make(chan struct{}, 2*poolSize)}
	p.running, p.stop = context.WithCancelCause(context.Background())
	for partition := range topic.Partitions {
		q := &queue{
			source: tick.Source{Topic: name, Partition: partition}, id: id,
			filled: make(chan struct{}, 1), urgent: make(chan struct{}, 1), progress: make(chan struct{}),
		}
		p.partitions, p.queues = append(p.partitions, partition), append(p.queues, q)
		p.senders.Go(func() { p.stop(p.drain(q)) })
	}
	return p, nil
}

func (c *Client) newProducerID(ctx context.Context) (id producerID, err error) {
	err = c.retry(ctx, func() error {
		response, err := askAny[*initproducerid.Response](ctx, c, &initproducerid.Request{TransactionTimeoutMs: math.MaxInt32})
		if err != nil {
			return err
		}
		id = producerID{producer: response.ProducerID, epoch: response.ProducerEpoch}
		return codeError(response.ErrorCode)
	})
	return id, err
}

// Produce copies a record into its partition's queue, and waits only if that
// is full. logged is its timestamp in nanoseconds, or 0 for now. Once a batch
// has failed, Produce and Flush return that failure.
func (p *Producer) Produce(ctx context.Context, key, value []byte, logged int64) error {
	return p.enqueue(ctx, p.queues[kafka.Murmur2Balancer{}.Balance(kafka.Message{Key: key}, p.partitions...)], key, value, logged)
}

// Broadcast is Produce for a record without a key that every partition gets.
func (p *Producer) Broadcast(ctx context.Context, value []byte, logged int64) error {
	for _, q := range p.queues {
		if err := p.enqueue(ctx, q, nil, value, logged); err != nil {
			return err
		}
	}
	return nil
}

func (p *Producer) enqueue(ctx context.Context, q *queue, key, value []byte, logged int64) error {
	if p.running.Err() != nil {
		return context.Cause(p.running)
	}
	if logged <= 0 {
		logged = time.Now().UnixNano()
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.open.count > 0 && len(q.open.records)+len(key)+len(value) > p.config.BatchSize {
		if err := p.await(ctx, q); err != nil {
			return err
		}
	}
	q.open.add(key, value, logged/int64(time.Millisecond))
	q.added++
	if q.open.count == 1 {
		signal(q.filled)
	}
	return nil
}

// Flush waits until all records produced so far are acknowledged.
func (p *Producer) Flush(ctx context.Context) (err error) {
	for _, q := range p.queues {
		signal(q.urgent)
	}
	for _, q := range p.queues {
		q.mu.Lock()
		for target := q.added; q.acked < target && err == nil; {
			err = p.await(ctx, q)
		}
		q.mu.Unlock()
	}
	return err
}

// Close stops the producer. What was not flushed may be dropped.
func (p *Producer) Close() {
	p.stop(errors.New("the producer is closed"))
	p.senders.Wait()
}

// await unlocks q until its sender has made progress.
func (p *Producer) await(ctx context.Context, q *queue) error {
	progress := q.progress
	q.mu.Unlock()
	defer q.mu.Lock()
	signal(q.urgent)
	select {
	case <-progress:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-p.running.Done():
		return context.Cause(p.running)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// advance changes the queue and wakes those who wait on it.
func (q *queue) advance(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	close(q.progress)
	q.progress = make(chan struct{})
}

// drain sends a queue's batches until the producer stops or one fails.
func (p *Producer) drain(q *queue) error {
	var batch builder
	for {
		select {
		case <-p.running.Done():
			return nil
		case <-q.filled:
		}
		if p.config.Linger > 0 {
			select {
			case <-p.running.Done():
			case <-q.urgent:
			case <-time.After(p.config.Linger):
			}
		}
		q.advance(func() { batch, q.open = q.open, builder{records: batch.records[:0]} })
		p.inFlight <- struct{}{}
		err := p.client.withLeader(p.running, q.source, noEpoch, func(l leader) error { return p.send(q, l, &batch) })
		<-p.inFlight
		if err != nil {
			return fmt.Errorf("producing to %s: %w", q.source, err)
		}
		q.id.sequence = (q.id.sequence + batch.count) & math.MaxInt32
		q.advance(func() { q.acked += int64(batch.count) })
	}
}

func (p *Producer) send(q *queue, l leader, batch *builder) error {
	encoded := newBuffer(4 + headerSize + len(batch.records))
	defer encoded.release()
	data, err := batch.appendBatch(encoded.data[:4], p.config.Codec, q.id)
	if err != nil {
		return err
	}
	binary.BigEndian.PutUint32(data, uint32(len(data)-4))
	err = p.client.produce(p.running, l.address, q.source, data)
	switch {
	case err == nil, errors.Is(err, kafka.DuplicateSequenceNumber):
		return nil
	case errors.Is(err, kafka.UnknownProducerId):
		// Retention has removed all that we wrote; this batch was refused.
		id, failure := p.client.newProducerID(p.running)
		if failure != nil {
			return failure
		}
		q.id, err = id, unavailable{err}
	}
	return err
}

// produce sends one batch, given with its length in front.
func (c *Client) produce(ctx context.Context, leader string, source tick.Source, data []byte) error {
	const allReplicas = -1
	var response *produce.Response
	err := c.pool(route{leader, forRequests}).use(ctx, ctx, func(ctx context.Context, cn *conn) (err error) {
		response, err = call[*produce.Response](ctx, cn, &rawproduce.Request{
			Acks: allReplicas, Timeout: int32(c.config.Timeout.Milliseconds()),
			Topics: []rawproduce.RequestTopic{{Topic: source.Topic, Partitions: []rawproduce.RequestPartition{{
				Partition: int32(source.Partition), RecordSet: protocol.RawRecordSet{Reader: bytes.NewReader(data)},
			}}}},
		})
		return err
	})
	if err != nil {
		return err
	}
	if len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0 {
		return errLeftOut
	}
	answer := response.Topics[0].Partitions[0]
	return explained(answer.ErrorCode, answer.ErrorMessage)
}
