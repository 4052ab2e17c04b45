// Limit is the least that any consumer must do: it fetches and decompresses
// every partition with ctwatch's own Kafka client, and discards the records.
// At the end of a partition it starts again, so it never runs out of input.
package main

import (
	"context"
	"flag"
	"log"
	"sync/atomic"

	"ctwatch/bench/peers/probe"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

func main() {
	broker := flag.String("brokers", "", "the Kafka broker")
	name := flag.String("topic", "", "the topic to read")
	flag.Parse()

	ctx := context.Background()
	client, err := stream.Dial(ctx, stream.Config{Brokers: []string{*broker}})
	if err != nil {
		log.Fatal(err)
	}
	topic, err := client.Topic(ctx, *name)
	if err != nil {
		log.Fatal(err)
	}
	var records atomic.Int64
	probe.Serve(records.Load)
	failed := make(chan error)
	for partition := range topic.Partitions {
		go func() {
			source := tick.Source{Topic: topic.Name, Partition: partition}
			for {
				if err := discard(ctx, client.Fetch(source, topic.ID, 0), &records); err != nil {
					failed <- err
				}
			}
		}()
	}
	log.Fatal(<-failed)
}

func discard(ctx context.Context, fetcher *stream.Fetcher, records *atomic.Int64) error {
	defer fetcher.Close()
	for {
		batch, err := fetcher.Next(ctx)
		if err != nil {
			return err
		}
		records.Add(int64(len(batch.Records)))
		if batch.Next >= batch.End {
			return nil
		}
	}
}
