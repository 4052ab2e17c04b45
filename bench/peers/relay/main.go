// Relay is the shortest way from Kafka to JetStream: it publishes each record
// that ends in a mark as it is, without parsing, fencing or waiting for acks.
package main

import (
	"bytes"
	"context"
	"flag"
	"log"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/bench/peers/probe"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

type relay struct {
	js      jetstream.JetStream
	mark    []byte
	records atomic.Int64
}

func main() {
	broker := flag.String("brokers", "", "the Kafka broker")
	name := flag.String("topic", "", "the topic to read from its start")
	url := flag.String("nats", "", "the NATS server")
	mark := flag.String("mark", "", "how the records to forward end")
	flag.Parse()

	ctx := context.Background()
	js, err := connect(ctx, *url)
	if err != nil {
		log.Fatal(err)
	}
	client, err := stream.Dial(ctx, stream.Config{Brokers: []string{*broker}})
	if err != nil {
		log.Fatal(err)
	}
	topic, err := client.Topic(ctx, *name)
	if err != nil {
		log.Fatal(err)
	}
	r := &relay{js: js, mark: []byte(*mark)}
	probe.Serve(r.records.Load)
	failed := make(chan error)
	for partition := range topic.Partitions {
		source := tick.Source{Topic: topic.Name, Partition: partition}
		subject := sink.LiveNames.Prefix + "." + sink.SourceToken(source)
		go func() { failed <- r.forward(ctx, client.Fetch(source, topic.ID, 0), subject) }()
	}
	log.Fatal(<-failed)
}

// connect creates a stream that is named as ctwatch's, so that one subscriber serves both.
func connect(ctx context.Context, url string) (jetstream.JetStream, error) {
	conn, err := nats.Connect(url)
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	_, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: sink.LiveNames.Stream, Subjects: []string{sink.LiveNames.Prefix + ".>"}})
	return js, err
}

func (r *relay) forward(ctx context.Context, fetcher *stream.Fetcher, subject string) error {
	for {
		batch, err := fetcher.Next(ctx)
		if err != nil {
			return err
		}
		for i := range batch.Records {
			if value := batch.Records[i].Value; bytes.HasSuffix(value, r.mark) {
				if _, err := r.js.PublishAsync(subject, bytes.Clone(value)); err != nil {
					return err
				}
			}
		}
		r.records.Add(int64(len(batch.Records)))
	}
}
