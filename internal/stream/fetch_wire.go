package stream

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// The two versions of Fetch that are sent.
const (
	fetchByName = 10 // Kafka 2.1, the first with zstd
	fetchByID   = 13 // Kafka 3.1
)

// fetchAnswer is the response to a fetch of one partition.
type fetchAnswer struct {
	code          int16
	throttle      time.Duration
	highWatermark int64
	stable        int64 // the end of the committed records
	aborted       []abortedTransaction
	batches       []byte
}

// fetch asks for the records at p.offset. They lie in the buffer returned.
func (p *puller) fetch(ctx context.Context) (*buffer, fetchAnswer, error) {
	version := int16(fetchByName)
	switch newest := p.conn.newest[protocol.Fetch]; {
	case newest < fetchByName:
		return nil, fetchAnswer{}, p.conn.tooOld(protocol.Fetch)
	case newest >= fetchByID && p.id != TopicID{}:
		version = fetchByID
	}
	p.writeRequest(version == fetchByID)
	frame, r, err := p.conn.callRaw(ctx, protocol.Fetch, version, &p.request, idleWait)
	if err != nil {
		return nil, fetchAnswer{}, err
	}
	answer, present := readFetchAnswer(&r)
	switch {
	case r.failed:
		err = p.conn.garbled(protocol.Fetch)
	case answer.code != 0:
		err = codeError(answer.code)
	case !present && answer.throttle == 0:
		err = errLeftOut
	case !present:
		answer.stable = p.stable // a client over its quota is told nothing
	}
	if err != nil {
		frame.release()
		return nil, answer, err
	}
	p.stable = answer.stable
	return frame, answer, nil
}

func (p *puller) writeRequest(byID bool) {
	const none = -1
	w := &p.request
	w.data, w.flexible = w.data[:0], byID
	w.int32(none) // replica
	w.int32(int32(idleWait.Milliseconds()))
	w.int32(1) // least bytes
	w.int32(MaxResponse / 2)
	w.int8(readCommitted)
	w.int32(0)    // session
	w.int32(none) // session epoch: keep no session
	w.count(1)
	if byID {
		w.id(p.id)
	} else {
		w.string(p.source.Topic)
	}
	w.count(1)
	w.int32(int32(p.source.Partition))
	w.int32(none) // leader epoch
	w.int64(p.offset)
	if byID {
		w.int32(none) // epoch of the last record
	}
	w.int64(none) // log start, for followers
	w.int32(p.fetchSize())
	w.tags()
	w.tags()
	w.count(0) // forgotten topics
	if byID {
		w.string("") // rack
	}
	w.tags()
}

func readFetchAnswer(r *reader) (a fetchAnswer, present bool) {
	const longestThrottle = 30 * time.Second
	a.throttle = min(time.Duration(r.int32())*time.Millisecond, longestThrottle)
	a.code = r.int16()
	r.int32() // session
	if a.code != 0 || r.count() == 0 {
		return a, false
	}
	if r.flexible {
		r.id()
	} else {
		r.string()
	}
	if r.count() == 0 {
		return a, false
	}
	r.int32() // partition
	a.code = r.int16()
	a.highWatermark = r.int64()
	if a.stable = r.int64(); a.stable < 0 {
		a.stable = a.highWatermark // a broker without transactions
	}
	r.int64() // log start
	for n := r.count(); n > 0 && !r.failed; n-- {
		a.aborted = append(a.aborted, abortedTransaction{producer: r.int64(), first: r.int64()})
		r.tags()
	}
	slices.SortFunc(a.aborted, func(x, y abortedTransaction) int { return cmp.Compare(x.first, y.first) })
	if r.flexible {
		r.int32() // preferred replica
	}
	a.batches = r.bytes()
	return a, true
}
