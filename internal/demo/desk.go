// Package demo holds what a desk would bring to ctwatch, for those who have
// none of it yet: a Kafka-protocol broker, NATS, and a market that trades in
// real time.
package demo

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/rs/zerolog"

	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
)

// Desk is a broker and a NATS server on free loopback ports, with their clients.
type Desk struct {
	Broker, NATSURL string
	Kafka           *stream.Client
	Producer        *stream.Producer // of Topic
	NATS            *sink.Conn

	closers []func()
}

// Open starts the servers and connects to them. NATS keeps its files under dir.
func Open(ctx context.Context, dir string, log zerolog.Logger) (*Desk, error) {
	d := &Desk{}
	err := d.openKafka(ctx, log)
	if err == nil {
		err = d.openNATS(ctx, dir, log)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Desk) openKafka(ctx context.Context, log zerolog.Logger) error {
	b, err := startBroker(retainedBytes, sweepEvery)
	if err != nil {
		return err
	}
	d.Broker, d.closers = b.address(), append(d.closers, b.close)
	d.Kafka, err = stream.Dial(ctx, stream.Config{Brokers: []string{d.Broker}, Log: log})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, d.Kafka.Close)
	d.Producer, err = d.Kafka.NewProducer(ctx, Topic, stream.ProducerConfig{})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, d.Producer.Close)
	return nil
}

func (d *Desk) openNATS(ctx context.Context, dir string, log zerolog.Logger) error {
	server, err := natsd.Start(ctx, natsd.Config{Dir: filepath.Join(dir, "nats"), Log: log})
	if err != nil {
		return err
	}
	d.NATSURL, d.closers = server.URL(), append(d.closers, server.Close)
	d.NATS, err = sink.Connect(sink.Config{URL: d.NATSURL, Log: log})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, d.NATS.Close)
	return nil
}

// Close stops each client before its server.
func (d *Desk) Close() {
	for _, stop := range slices.Backward(d.closers) {
		stop()
	}
}
