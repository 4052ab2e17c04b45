package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"ctwatch/internal/stream"
)

// targetFlags name the topic that a command writes to, and say how.
type targetFlags struct {
	kafka       *kafkaFlags
	partitions  int
	compression *string
}

func addTargetFlags(cmd *cobra.Command) *targetFlags {
	f, flags := &targetFlags{kafka: addKafkaFlags(cmd)}, cmd.Flags()
	flags.IntVar(&f.partitions, "partitions", 4, "`number` of partitions, if the topic has to be created; 0 creates none")
	f.compression = choiceFlag(cmd, flags, "compression", "none", "codec of the batches", stream.CodecNames...)
	return f
}

// check connects to nothing.
func (f *targetFlags) check(a *app) error {
	switch _, err := f.kafka.config(a); {
	case err != nil:
		return err
	case len(f.kafka.topics) > 1 || stream.IsTopicPattern(f.topic()):
		return usagef("--topic names the one topic to write to")
	case f.partitions < 0 || f.partitions > 10_000:
		return usagef("--partitions is between 0 and 10000")
	}
	return nil
}

func (f *targetFlags) topic() string { return f.kafka.topics[0] }

// producer creates the topic if it is absent.
func (f *targetFlags) producer(ctx context.Context, a *app, client *stream.Client) (*stream.Producer, error) {
	_, err := client.Topic(ctx, f.topic())
	if _, absent := errors.AsType[*stream.UnknownTopicError](err); absent && f.partitions > 0 {
		if err = client.CreateTopic(ctx, f.topic(), f.partitions); err == nil {
			a.log.Info().Str("topic", f.topic()).Int("partitions", f.partitions).Msg("created the topic")
		}
	}
	if err != nil {
		return nil, err
	}
	codec, _ := stream.ParseCodec(*f.compression) // choiceFlag has checked it
	return client.NewProducer(ctx, f.topic(), stream.ProducerConfig{Codec: codec})
}

// flush waits for the brokers to have all that was written, even after a signal.
func (f *targetFlags) flush(ctx context.Context, producer *stream.Producer) error {
	if err := producer.Flush(ctx); err == nil || ctx.Err() == nil {
		return err
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), f.kafka.timeout)
	defer cancel()
	return producer.Flush(last)
}
