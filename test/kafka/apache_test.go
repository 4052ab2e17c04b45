//go:build integration

package kafka_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/recorded"
	"ctwatch/internal/testbed"
)

func init() {
	brokers["apache"] = func(t testing.TB, _ testbed.Options) *testbed.Kafka { return testbed.Apache(t) }
}

func onApache(t *testing.T) *bed {
	t.Parallel()
	return newBed(t, testbed.Apache(t))
}

// Not parallel, so the others wait while their broker is away.
func TestApacheRestart(t *testing.T) {
	newBed(t, testbed.Apache(t)).surviveRestart()
}

func (b *bed) firstSegment() string {
	return filepath.Join(b.kafka.DataDir(), b.topic+"-0", strings.Repeat("0", 20)+".log")
}

// The broker serves its files unchecked, so damage on disk reaches the client.
func TestApacheDamagedSegment(t *testing.T) {
	for name, c := range map[string]struct {
		at            int
		change        byte
		want, skipped string
	}{
		"payload":     {headerToKey, 0x01, "BEFORE BEFORE AFTER AFTER LAST", "2 to 3"},
		"count":       {60, 0x40, "BEFORE BEFORE AFTER AFTER LAST", "2 to 3"},
		"last offset": {26, 0x02, "BEFORE BEFORE AFTER AFTER LAST", "2 to 3"},
		// The broker itself cannot find its way past this, short of its next index entry.
		"length": {11, 0x04, "BEFORE BEFORE LAST", "4 to 5"},
	} {
		t.Run(name, func(t *testing.T) {
			onApache(t).damaged(func(batch []byte) { batch[c.at] ^= c.change }).yields(c.want, "skipped offsets "+c.skipped)
		})
	}
	// Taking the batch for an old format, the broker reads a codec from one of
	// its bytes. It steps over an uncompressed one, and fails in various ways on others.
	for codec := range byte(8) {
		t.Run(fmt.Sprint("format, codec ", codec), func(t *testing.T) {
			want, skipped := "BEFORE BEFORE LAST", "2 to 5"
			if codec == 0 {
				want, skipped = "BEFORE BEFORE AFTER AFTER LAST", "2 to 3"
			}
			onApache(t).damaged(func(batch []byte) { batch[16], batch[17] = 0, codec }).yields(want, "skipped offsets "+skipped)
		})
	}
}

const headerToKey = 61 + 5

// damaged writes four batches, changes the second on disk, and opens the topic.
func (b *bed) damaged(change func(batch []byte)) recording {
	b.create(1)
	b.Cleanup(func() { b.check(b.kafka.DeleteTopic(context.WithoutCancel(b.ctx), b.topic)) })
	for _, symbol := range []string{"BEFORE", "DAMAGED", "AFTER"} {
		padded := trade(0, symbol, 0)
		if symbol == "AFTER" {
			padded.Value = append(padded.Value, bytes.Repeat([]byte(" "), 5000)...) // earns the next batch an index entry
		}
		// A writer that has just flushed may send the next record by itself.
		b.writer().records(trade(0, symbol, 0), padded)
	}
	b.writer().records(trade(0, "LAST", 0))
	data, err := os.ReadFile(b.firstSegment())
	b.check(err)
	change(data[bytes.Index(data, []byte("DAMAGED"))-headerToKey:])
	file, err := os.OpenFile(b.firstSegment(), os.O_WRONLY, 0)
	b.check(err)
	_, err = file.Write(data)
	b.check(errors.Join(err, file.Close()))
	return b.open(recorded.Options{}, 0)
}

// The cleaner keeps the last batch of each producer even when it has emptied it.
func TestApacheCompaction(t *testing.T) {
	b := onApache(t)
	b.create(1, "cleanup.policy=compact", "segment.ms=1000", "min.cleanable.dirty.ratio=0")
	for range 3 {
		b.writer().records(trade(0, "A", 0), trade(0, "B", 0))
	}
	b.writer().records(trade(0, "A", 0), trade(0, "KEPT", 0), trade(0, "B", 0), trade(0, "A", 0))
	b.writer().records(&kgo.Record{Key: []byte("NEXT"), Value: []byte(`{"price":1}`), Timestamp: opening.Add(time.Hour)}) // starts a segment
	b.check(testbed.Until(b.ctx, func() error {
		data, err := os.ReadFile(b.firstSegment())
		// An empty batch is 49 bytes after its length.
		if empty := bytes.Count(data, []byte{0, 0, 0, 49, 0, 0, 0, 0, 2}); err == nil && empty != 3 {
			err = fmt.Errorf("the segment has %d empty batches", empty)
		}
		return err
	}))
	b.open(recorded.Options{}, 0).yields("KEPT B A NEXT")
	b.open(recorded.Options{To: recorded.AtOffset(6)}, 0).yields("")
}
