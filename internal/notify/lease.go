package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	leaseBucket = "CTWATCH_NOTIFY"
	// leaseTTL is how long a dead instance keeps a receiver, and the alerts that it had taken.
	leaseTTL   = 10 * time.Second
	renewEvery = 2 * time.Second
)

// lease makes one instance at a time the sender for a receiver, so that all
// together keep its rate limit and its Retry-After. Delivery does not rest on
// it: two senders at once would only share the consumer's alerts.
type lease struct {
	bucket     jetstream.KeyValue
	key, owner string
	revision   uint64
}

type leaseRecord struct {
	Version int           `json:"version"`
	Owner   string        `json:"owner"`   // empty once released
	Wait    time.Duration `json:"wait_ns"` // before the next owner's first request
}

func openBucket(ctx context.Context, js jetstream.JetStream, replicas int) (jetstream.KeyValue, error) {
	bucket, err := js.KeyValue(ctx, leaseBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{
			Bucket: leaseBucket, Description: "which ctwatch sends to each receiver", TTL: leaseTTL, MaxBytes: 1 << 20, Replicas: replicas,
		})
	}
	if err != nil {
		return nil, fmt.Errorf("opening the bucket %s: %w", leaseBucket, err)
	}
	return bucket, nil
}

// acquire takes the lease unless another instance has it.
func (l *lease) acquire(ctx context.Context) (ok bool, wait time.Duration, err error) {
	var last leaseRecord
	entry, err := l.bucket.Get(ctx, l.key)
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		l.revision, err = l.bucket.Create(ctx, l.key, encodeLease(l.owner, 0))
	case err != nil:
	case json.Unmarshal(entry.Value(), &last) == nil && (last.Owner == "" || last.Owner == l.owner):
		l.revision = entry.Revision()
		err = l.renew(ctx)
	default:
		return false, 0, nil
	}
	if errors.Is(err, jetstream.ErrKeyExists) { // another instance was quicker
		return false, 0, nil
	}
	return err == nil, min(last.Wait, maxRetryAfter), err
}

func (l *lease) renew(ctx context.Context) error { return l.write(ctx, encodeLease(l.owner, 0)) }

// release lets the next instance start without waiting for the lease to expire.
func (l *lease) release(ctx context.Context, wait time.Duration) error {
	return l.write(ctx, encodeLease("", max(wait, 0)))
}

func (l *lease) write(ctx context.Context, record []byte) error {
	revision, err := l.bucket.Update(ctx, l.key, record, l.revision)
	if err == nil {
		l.revision = revision
	}
	return err
}

func encodeLease(owner string, wait time.Duration) []byte {
	record, _ := json.Marshal(leaseRecord{1, owner, wait}) // it cannot fail
	return record
}
