package main

import (
	"context"

	"github.com/spf13/cobra"

	"ctwatch/internal/sink/output"
	"ctwatch/internal/tick"
)

func newTicksCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ticks {FILE... | --brokers HOST:PORT --topic NAME}",
		Short: "Print ticks as ctwatch reads them",
		Long: `Print the ticks of files or of a topic as ctwatch reads them, as canonical JSON
lines. Use it to check a new file or feed and, with --lossless, to save a topic
to a file. The file - is standard input.`,
		Example: `  ctwatch ticks trades.csv | head
  ctwatch ticks EURUSD.csv --columns symbol,time,bid,ask --output table
  ctwatch ticks --brokers localhost:9092 --topic ticks --from 1h --lossless > last-hour.jsonl`,
	}
	in, out := addInputFlags(cmd), addOutputFlag(cmd)
	lossless := cmd.Flags().Bool("lossless", false, "also print ids, volume-only prints and heartbeats, so that the output replays as the input does")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format := out.or(output.JSON)
		if *lossless && format != output.JSON {
			return usagef("--lossless needs --output json")
		}
		in.feed.keepIDs = *lossless
		r, err := in.open(cmd.Context(), a, args)
		if err != nil {
			return err
		}
		defer r.Close()
		w := output.NewTicks(r.bar.beside(a.stdout), format)
		err = printTicks(cmd.Context(), r.screened(in.feed.screen.options()), w, *lossless)
		var notes []string
		if r.priceless() != "" && !*lossless {
			notes = append(notes, "--lossless prints those too")
		}
		if w.CutBars() {
			notes = append(notes, "the input does not start with bars, so only their closes are shown; --output json prints them whole")
		}
		r.summarize(notes...)
		return err
	}
	return cmd
}

func printTicks(ctx context.Context, r tick.Reader, w *output.Ticks, lossless bool) error {
	return eachBatch(ctx, r, func(batch *tick.Batch) error {
		w.Expect(batch.Ticks)
		for i := range batch.Ticks {
			t := &batch.Ticks[i]
			if !lossless {
				if t.Kind != tick.Trade {
					continue
				}
				t.ID = 0
			}
			if err := w.Write(t); err != nil {
				return err
			}
		}
		return w.Flush()
	})
}
