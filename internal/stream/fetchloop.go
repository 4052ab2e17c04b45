package stream

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"ctwatch/internal/retry"
)

const (
	// loopsPerBroker is how many connections fetch from one broker, so that one
	// response can be on its way while the next is being read.
	loopsPerBroker = 4
	// idleWait is how long a broker may hold a fetch that finds nothing. It
	// answers as soon as there is a record, so this adds no latency.
	idleWait = 500 * time.Millisecond
	// mostResponse bounds the records of one response, unless a batch is larger.
	mostResponse = 4 << 20
)

// subscription is a cursor's place in the loop of one leader.
type subscription struct {
	*cursor
	leader leader
	loop   *fetchLoop
	ended  chan error // takes the error that the loop cannot deal with
	active bool       // guarded by cursor.mu

	// For the loop alone.
	answer *fetchAnswer
	served time.Time
}

// fetchLoop fetches for many partitions over one connection.
type fetchLoop struct {
	client  *Client
	address string
	stop    context.CancelFunc
	wake    chan struct{} // signals that a partition can be fetched

	mu            sync.Mutex
	subscriptions []*subscription // those that were served last are last
	unsettled     time.Time       // when a partition last joined, or had more to fetch

	// For run alone.
	conn      *conn
	request   fetchRequest
	asked     []*subscription
	maxBytes  int32
	throttled time.Time // when that was last logged
}

// subscribe adds a cursor to the least busy loop of its leader. A request can
// name a partition only once, so a second cursor on it goes to another loop.
func (c *Client) subscribe(p *cursor, l leader) *subscription {
	c.loopsMu.Lock()
	defer c.loopsMu.Unlock()
	var best *fetchLoop
	fewest := 0
	for _, loop := range c.loops[l.address] {
		loop.mu.Lock()
		n, taken := len(loop.subscriptions), slices.ContainsFunc(loop.subscriptions, func(s *subscription) bool { return s.source == p.source })
		loop.mu.Unlock()
		if !taken && (best == nil || n < fewest) {
			best, fewest = loop, n
		}
	}
	if best == nil || len(c.loops[l.address]) < loopsPerBroker {
		ctx, stop := context.WithCancel(c.open)
		best = &fetchLoop{client: c, address: l.address, stop: stop, wake: make(chan struct{}, 1), maxBytes: mostResponse}
		c.loops[l.address] = append(c.loops[l.address], best)
		go best.run(ctx)
	}
	s := &subscription{cursor: p, leader: l, loop: best, ended: make(chan error, 1), active: true}
	p.wake.Store(&best.wake)
	best.mu.Lock()
	defer best.mu.Unlock()
	best.subscriptions, best.unsettled = append(best.subscriptions, s), time.Now()
	signal(best.wake)
	return s
}

// cancel takes the cursor out of its loop, which ends with its last.
func (s *subscription) cancel() {
	s.end(nil)
	c, loop := s.client, s.loop
	c.loopsMu.Lock()
	defer c.loopsMu.Unlock()
	loop.mu.Lock()
	defer loop.mu.Unlock()
	loop.subscriptions = slices.DeleteFunc(loop.subscriptions, func(other *subscription) bool { return other == s })
	if len(loop.subscriptions) == 0 {
		loop.stop()
		c.loops[loop.address] = slices.DeleteFunc(c.loops[loop.address], func(other *fetchLoop) bool { return other == loop })
	}
}

// end hands the cursor back to its own goroutine.
func (s *subscription) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.active {
		s.active = false
		s.ended <- err
	}
}

func (l *fetchLoop) run(ctx context.Context) {
	defer l.disconnect()
	var pause retry.Backoff
	for ctx.Err() == nil {
		if !l.prepare(ctx) {
			continue
		}
		err := l.fetch(ctx)
		if err == nil {
			pause.Reset()
			continue
		}
		l.disconnect()
		for _, s := range l.asked {
			if errors.Is(err, ErrUnavailable) {
				s.setFailure(err)
			} else {
				s.end(err)
			}
		}
		pause.Wait(ctx)
	}
}

func (l *fetchLoop) disconnect() {
	if l.conn != nil {
		l.conn.close()
		l.conn = nil
	}
}

// prepare builds the next request, and reports whether there is one to send.
//
// A request cannot be added to while the broker holds it. So after a partition
// has joined, or has been left out because its reader is busy, the broker may
// hold it only for a moment, and longer as things stay as they are.
func (l *fetchLoop) prepare(ctx context.Context) bool {
	behind, leftOut := l.build()
	switch {
	case len(l.asked) == 0:
		select {
		case <-l.wake:
		case <-ctx.Done():
		}
		return false
	case l.request.MaxWaitMs == 0 && leftOut && !behind:
		select {
		case <-l.wake:
		case <-time.After(time.Millisecond):
		}
		l.build()
	}
	return len(l.asked) > 0
}

func (l *fetchLoop) build() (behind, leftOut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case <-l.wake:
	default:
	}
	topics, size := l.request.Topics[:0], l.client.fetchSize()
	l.asked = l.asked[:0]
	for _, s := range l.subscriptions {
		s.mu.Lock()
		wanted, offset, stable := s.active && s.hasRoom(size), s.offset, s.stable
		s.mu.Unlock()
		if !wanted {
			leftOut = true
			continue
		}
		behind = behind || offset < stable
		if n := len(topics); n == 0 || topics[n-1].Name != s.source.Topic || topics[n-1].ID != wireID(s.leader.topic) {
			topics = slices.Grow(topics, 1)[:n+1]
			topics[n] = fetchTopic{s.source.Topic, wireID(s.leader.topic), topics[n].Partitions[:0]}
		}
		topic := &topics[len(topics)-1]
		topic.Partitions = append(topic.Partitions, fetchPartition{
			Partition: int32(s.source.Partition), LeaderEpoch: s.leader.epoch, Offset: offset, LastEpoch: none, LogStart: none, MaxBytes: size,
		})
		l.asked = append(l.asked, s)
	}
	l.request = fetchRequest{
		Replica: none, MaxWaitMs: int32(min(time.Since(l.unsettled)/2, idleWait).Milliseconds()), MinBytes: 1, MaxBytes: l.maxBytes,
		Isolation: readCommitted, SessionEpoch: none, Topics: topics,
	}
	return behind, leftOut
}

func (l *fetchLoop) fetch(ctx context.Context) (err error) {
	if l.conn == nil {
		l.conn, err = dial(ctx, &l.client.config, l.address)
		if err != nil {
			return err
		}
	}
	response, err := call[*fetchResponse](ctx, l.conn, &l.request)
	if err == nil {
		err = codeError(response.ErrorCode)
	}
	if err != nil {
		return err
	}
	l.adaptToQuota(response)
	l.match(response)
	l.deliver()
	return nil
}

// adaptToQuota shrinks the responses while they are throttled: a broker gives
// nothing at all in place of one that would pass the quota.
func (l *fetchLoop) adaptToQuota(response *fetchResponse) {
	if response.ThrottleTimeMs <= 0 {
		l.maxBytes = min(l.maxBytes+l.maxBytes/8, mostResponse)
		return
	}
	l.maxBytes = max(min(l.maxBytes/2, mostFetch/2), leastFetch/4)
	if time.Since(l.throttled) > time.Minute {
		l.throttled = time.Now()
		l.client.Log().Warn().Str("broker", l.address).Str("client_id", l.client.config.ClientID).Msg("Kafka is slowing this client down to its quota")
	}
}

// match gives each subscription its answer. They mostly come in the order asked.
func (l *fetchLoop) match(response *fetchResponse) {
	at := 0
	for _, topic := range response.Topics {
		for i := range topic.Partitions {
			for range l.asked {
				s := l.asked[at]
				at = (at + 1) % len(l.asked)
				if s.source.Partition == int(topic.Partitions[i].Partition) && (topic.Name == s.source.Topic || topic.Name == "" && topic.ID == wireID(s.leader.topic)) {
					s.answer = &topic.Partitions[i]
					break
				}
			}
		}
	}
}

func (l *fetchLoop) deliver() {
	now, mutedUntil, size := time.Now(), l.conn.mutedUntil, l.client.fetchSize()
	served, more := 0, false
	for _, s := range l.asked {
		answer := s.answer
		s.answer = nil
		var batches *buffer
		if answer != nil {
			batches = cmp.Or(answer.Batches.buffer, answer.CompactBatches.buffer)
		}
		s.mu.Lock()
		from := s.offset
		var err error
		if s.active {
			err = s.accept(answer, batches, served == 0, now, mutedUntil)
		}
		moved := s.offset > from
		more = more || s.offset < s.stable || moved && !s.hasRoom(size)
		s.mu.Unlock()
		if moved {
			s.served = now
		} else {
			batches.release()
		}
		if batches != nil {
			served++
		}
		if err != nil {
			s.end(err)
		}
		if damaged, ok := errors.AsType[*damage](err); ok && damaged.refetch {
			l.disconnect()
		}
	}
	if more {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.unsettled = now
		// A full response leaves out those at the end of the request.
		slices.SortStableFunc(l.subscriptions, func(a, b *subscription) int { return a.served.Compare(b.served) })
	}
}
