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
lines. Use it to check a new file or feed, and to save a topic to a file.
The file - is standard input.`,
		Example: `  ctwatch ticks trades.csv | head
  ctwatch ticks EURUSD.csv --columns symbol,time,bid,ask --output table
  ctwatch ticks --brokers localhost:9092 --topic ticks --from 1h > last-hour.jsonl`,
	}
	in, out := addInputFlags(cmd), addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r, err := in.open(cmd.Context(), a, args)
		if err != nil {
			return err
		}
		defer r.Close()
		defer r.summarize()
		return printTicks(cmd.Context(), r, output.NewTicks(r.bar.beside(a.stdout), out.or(output.JSON)))
	}
	return cmd
}

func printTicks(ctx context.Context, r tick.Reader, w *output.Ticks) error {
	return eachBatch(ctx, r, func(batch *tick.Batch) error {
		for i := range batch.Ticks {
			if err := w.Write(&batch.Ticks[i]); err != nil {
				return err
			}
		}
		return w.Flush()
	})
}
