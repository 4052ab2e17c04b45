package main

// A broker takes one batch of a partition in each request, so producing a
// million small batches would take minutes. They are written straight into the
// partitions' first segments instead, and Kafka indexes those when the topic is
// created, as it does after a crash.

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kadm"
	"golang.org/x/sync/errgroup"

	"ctwatch/bench/workload"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

const largestSmallBatch = 10

// smallBatchTopic is the desk market in batches of 1 to 10 records, as a live
// producer writes them.
func smallBatchTopic(h *harness) (*topic, error) {
	return prepare(h, "filling the topic of small batches", func(ctx context.Context) (*topic, error) {
		const name = "small-batches"
		server, err := h.kafka()
		if err != nil {
			return nil, err
		}
		ticks := h.scaled(smallBatchTicks)
		var writers errgroup.Group
		for partition := range workload.Partitions {
			folder := filepath.Join(server.DataDir(), fmt.Sprint(name, "-", partition))
			writers.Go(func() error { return writeSegment(ctx, folder, partition, ticks, h.codec) })
		}
		if err := writers.Wait(); err != nil {
			return nil, err
		}
		t, err := h.create(ctx, name)
		if err != nil {
			return nil, err
		}
		t.ticks = int64(ticks)
		if err := t.awaitRecords(ctx); err != nil {
			return nil, err
		}
		return h.forPivots(t, workload.Symbols), syncToDisk(ctx, h.dir)
	})
}

// writeSegment writes one partition's share of the market's first ticks.
func writeSegment(ctx context.Context, folder string, partition, ticks int, codec stream.Codec) error {
	if err := os.Mkdir(folder, 0o755); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(folder, "00000000000000000000.log"))
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 1<<20)
	partitions := make([]int, workload.Partitions)
	for i := range partitions {
		partitions[i] = i
	}
	market, random := workload.NewDeskMarket(workload.Symbols, 1), rand.New(rand.NewPCG(6, uint64(partition)))
	var records []protocol.Record
	var batch bytes.Buffer
	offset, logged := 0, time.Now()
	for ticks > 0 && err == nil {
		records = records[:0]
		for size := 1 + random.IntN(largestSmallBatch); len(records) < size && ticks > 0; ticks-- {
			t := market.Next()
			if (kafka.Murmur2Balancer{}).Balance(kafka.Message{Key: t.Symbol}, partitions...) == partition {
				value := t.AppendJSON(make([]byte, 0, longestTick))
				records = append(records, protocol.Record{Time: logged, Key: protocol.NewBytes(t.Symbol), Value: protocol.NewBytes(value)})
			}
		}
		if len(records) > 0 {
			err = errors.Join(writeBatch(w, &batch, records, offset, codec), ctx.Err())
			offset += len(records)
		}
	}
	return errors.Join(err, w.Flush(), file.Close())
}

// writeBatch writes records as a broker stores them.
func writeBatch(w *bufio.Writer, scratch *bytes.Buffer, records []protocol.Record, offset int, codec stream.Codec) error {
	scratch.Reset()
	set := protocol.RecordSet{Version: 2, Attributes: protocol.Attributes(codec), Records: protocol.NewRecordReader(records...)}
	if _, err := set.WriteTo(scratch); err != nil {
		return err
	}
	const setLength, atLeaderEpoch = 4, 12
	batch := scratch.Bytes()[setLength:]
	binary.BigEndian.PutUint64(batch, uint64(offset))
	binary.BigEndian.PutUint32(batch[atLeaderEpoch:], 0)
	_, err := w.Write(batch)
	return err
}

// awaitRecords makes sure that the broker serves all of the topic's ticks.
func (t *topic) awaitRecords(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, trialLimit)
	defer cancel()
	return testbed.Until(ctx, func() error {
		return t.broker.Admin(func(admin *kadm.Client) error {
			ends, err := admin.ListEndOffsets(ctx, t.name)
			var records int64
			ends.Each(func(end kadm.ListedOffset) { records += end.Offset })
			if err == nil && records != t.ticks {
				err = fmt.Errorf("the broker has %d of the %d records", records, t.ticks)
			}
			return err
		})
	})
}
