package main

import (
	"context"
	"fmt"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

// startKafka is "kafka": it starts a broker without topics, at $KAFKA.
func startKafka(ts *testscript.TestScript, _ bool, _ []string) {
	k, err := testbed.StartFake(testbed.Options{})
	ts.Check(err)
	ts.Defer(func() { ts.Check(k.Close()) })
	ts.Setenv("KAFKA", k.Addr())
}

// writeRecord is "record TOPIC VALUE": it writes to partition 0.
func writeRecord(ts *testscript.TestScript, _ bool, args []string) {
	client, err := kgo.NewClient(kgo.SeedBrokers(ts.Getenv("KAFKA")), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	ts.Check(err)
	defer client.Close()
	ts.Check(client.ProduceSync(context.Background(), &kgo.Record{Topic: args[0], Value: []byte(args[1])}).FirstErr())
}

// startNATS is "nats": it starts a server with JetStream, at $NATS.
func startNATS(ts *testscript.TestScript, _ bool, _ []string) {
	server, err := natsd.Start(context.Background(), natsd.Config{Dir: ts.MkAbs("nats"), Log: zerolog.Nop()})
	ts.Check(err)
	ts.Defer(server.Close)
	ts.Setenv("NATS", server.URL())
}

// countStored is "stored": it prints each stream's subjects, its number of messages,
// and for how long it drops repeats.
func countStored(ts *testscript.TestScript, _ bool, _ []string) {
	conn, err := sink.Connect(sink.Config{URL: ts.Getenv("NATS"), Log: zerolog.Nop()})
	ts.Check(err)
	defer conn.Close()
	out, streams := ts.Stdout(), conn.JetStream.ListStreams(context.Background())
	for info := range streams.Info() {
		fmt.Fprintln(out, info.Config.Name, info.Config.Subjects, info.State.Msgs, info.Config.Duplicates)
	}
	ts.Check(streams.Err())
}
