package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

type produceFlags struct {
	input      *inputFlags
	target     *targetFlags
	speed      *speedFlag
	recordTime *string
}

func newProduceCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "produce FILE... --brokers HOST:PORT --topic NAME",
		Short: "Write the ticks of files to a Kafka topic",
		Long: `Write the ticks of files to a Kafka topic, as canonical JSON keyed by symbol,
on the partitions that Java's producer would choose. Heartbeats go to every
partition. A topic that does not exist is created.
The file - is standard input.`,
		Example: `  ctwatch produce trades.csv --brokers localhost:9092 --topic ticks
  ctwatch produce day.jsonl.zst --feed binance --brokers localhost:9092 --topic ticks --speed 60`,
	}
	f := &produceFlags{input: addFileInputFlags(cmd), target: addTargetFlags(cmd), speed: addSpeedFlag(cmd)}
	f.recordTime = choiceFlag(cmd, cmd.Flags(), "record-time", "now", "timestamp of each record; with tick, retention may delete old ticks at once", "now", "tick")
	cobra.CheckErr(cmd.Flags().MarkHidden("max-future")) // files have no record timestamps
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return produce(cmd.Context(), a, f, args) }
	return cmd
}

func produce(ctx context.Context, a *app, f *produceFlags, args []string) error {
	if err := cmp.Or(f.target.check(a), f.speed.check()); err != nil {
		return err
	}
	f.input.feed.keepIDs = true
	r, err := f.input.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer r.Close()
	client, err := f.target.kafka.dial(ctx, a)
	if err != nil {
		return err
	}
	defer client.Close()

	// The topic is touched only once there is a tick for it, so that a file that
	// cannot be read leaves nothing behind.
	w := topicWriter{ownTime: *f.recordTime == "tick"}
	err = eachBatch(ctx, f.speed.pace(r.screened(f.input.feed.screen.options())), func(batch *tick.Batch) (err error) {
		if w.producer == nil {
			w.producer, err = f.target.producer(ctx, a, client)
			if err != nil {
				return err
			}
		}
		return w.write(ctx, batch)
	})
	if w.producer == nil {
		return err
	}
	defer w.producer.Close()
	if failure := f.target.flush(ctx, w.producer); failure != nil {
		return fmt.Errorf("the topic may hold only some of the ticks: %w", failure)
	}
	r.summarize(fmt.Sprintf("wrote %s to topic %s", text.Count(w.written, "tick"), f.target.topic()))
	return err
}

type topicWriter struct {
	producer *stream.Producer
	ownTime  bool // a record's timestamp is its tick's time
	value    []byte
	written  uint64
}

func (w *topicWriter) write(ctx context.Context, batch *tick.Batch) error {
	for i := range batch.Ticks {
		t, logged := &batch.Ticks[i], int64(0)
		if w.ownTime {
			logged = max(t.Time, 1) // Kafka has no time before 1970
		}
		w.value = t.AppendJSON(w.value[:0])
		var err error
		if t.Kind == tick.Heartbeat {
			err = w.producer.Broadcast(ctx, w.value, logged)
		} else {
			err = w.producer.Produce(ctx, t.Symbol, w.value, logged)
		}
		if err != nil {
			return err
		}
	}
	w.written += batch.Trades()
	return nil
}
