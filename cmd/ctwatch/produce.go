package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

func init() { commands = append(commands, newProduceCommand) }

type produceFlags struct {
	input                   *inputFlags
	kafka                   *kafkaFlags
	speed                   *speedFlag
	partitions              int
	compression, recordTime *string
}

func newProduceCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "produce FILE... --brokers HOST:PORT --topic NAME",
		Short: "Write the ticks of files to a Kafka topic",
		Long: `Write the ticks of files to a Kafka topic, as canonical JSON keyed by symbol,
on the partitions that Java's producer would choose. A topic that does not
exist is created. The file - is standard input.`,
		Example: `  ctwatch produce trades.csv --brokers localhost:9092 --topic ticks
  ctwatch produce day.jsonl.zst --feed binance --brokers localhost:9092 --topic ticks --speed 60`,
	}
	f, flags := &produceFlags{input: addFileInputFlags(cmd), kafka: addKafkaFlags(cmd), speed: addSpeedFlag(cmd)}, cmd.Flags()
	flags.IntVar(&f.partitions, "partitions", 4, "`number` of partitions, if the topic has to be created; 0 creates none")
	f.compression = choiceFlag(cmd, flags, "compression", "none", "codec of the batches", stream.CodecNames...)
	f.recordTime = choiceFlag(cmd, flags, "record-time", "now", "timestamp of each record; with tick, retention may delete old ticks at once", "now", "tick")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return produce(cmd.Context(), a, f, args) }
	return cmd
}

func produce(ctx context.Context, a *app, f *produceFlags, args []string) error {
	if err := f.check(a); err != nil {
		return err
	}
	r, err := f.input.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer r.Close()
	client, err := f.kafka.dial(ctx, a)
	if err != nil {
		return err
	}
	defer client.Close()

	w := &topicWriter{app: a, flags: f, client: client}
	err = eachBatch(ctx, f.speed.pace(r), func(batch *tick.Batch) error { return w.write(ctx, batch) })
	if failure := w.close(ctx); failure != nil {
		r.summarize()
		return failure
	}
	r.summarize(fmt.Sprintf("wrote %s to topic %s", text.Count(w.written, "tick"), f.kafka.topics[0]))
	return err
}

func (f *produceFlags) check(a *app) error {
	if _, err := f.kafka.config(a); err != nil {
		return err
	}
	switch {
	case len(f.kafka.topics) > 1:
		return usagef("--topic names the one topic to write to")
	case f.partitions < 0 || f.partitions > 10_000:
		return usagef("--partitions is between 0 and 10000")
	}
	return f.speed.check()
}

// topicWriter touches the topic only once there is a tick for it, so that a
// file that cannot be read leaves nothing behind.
type topicWriter struct {
	app      *app
	flags    *produceFlags
	client   *stream.Client
	producer *stream.Producer
	value    []byte
	written  uint64
}

func (w *topicWriter) write(ctx context.Context, batch *tick.Batch) error {
	if w.producer == nil {
		if err := w.start(ctx); err != nil {
			return err
		}
	}
	for i := range batch.Ticks {
		t, logged := &batch.Ticks[i], int64(0)
		if *w.flags.recordTime == "tick" {
			logged = max(t.Time, 1) // Kafka has no time before 1970
		}
		w.value = t.AppendJSON(w.value[:0])
		if err := w.producer.Produce(ctx, t.Symbol, w.value, logged); err != nil {
			return err
		}
		w.written++
	}
	return nil
}

func (w *topicWriter) start(ctx context.Context) error {
	topic, partitions := w.flags.kafka.topics[0], w.flags.partitions
	_, err := w.client.Topic(ctx, topic)
	if _, absent := errors.AsType[*stream.UnknownTopicError](err); absent && partitions > 0 {
		if err = w.client.CreateTopic(ctx, topic, partitions); err == nil {
			w.app.log.Info().Str("topic", topic).Int("partitions", partitions).Msg("created the topic")
		}
	}
	if err != nil {
		return err
	}
	codec, _ := stream.ParseCodec(*w.flags.compression) // choiceFlag has checked it
	w.producer, err = w.client.NewProducer(ctx, topic, stream.ProducerConfig{Codec: codec})
	return err
}

// close waits for the brokers to have all that was written, even after a signal.
func (w *topicWriter) close(ctx context.Context) error {
	if w.producer == nil {
		return nil
	}
	defer w.producer.Close()
	if err := w.producer.Flush(ctx); err == nil || ctx.Err() == nil {
		return err
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), w.flags.kafka.timeout)
	defer cancel()
	return w.producer.Flush(last)
}
