package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/recorded"
	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// registryPatience is how long a finite input waits out a schema registry.
const registryPatience = 30 * time.Second

func (f *inputFlags) openTopics(ctx context.Context, a *app) (*input, error) {
	times, err := f.files.options()
	if err != nil {
		return nil, err
	}
	f.feed.unit, f.feed.date = times.Unit, times.Date
	options, err := f.feed.intake(a)
	if err != nil {
		return nil, err
	}
	options.Patience, options.StopIfMisdated = registryPatience, true
	zone, err := f.feed.location()
	if err != nil {
		return nil, err
	}
	period, err := f.period.period(a, zone, true)
	if err != nil {
		return nil, err
	}
	client, err := f.kafka.dial(ctx, a)
	if err != nil {
		return nil, err
	}
	in, err := f.readTopics(ctx, a, client, options, period)
	if err != nil {
		client.Close()
	}
	return in, err
}

func (f *inputFlags) readTopics(ctx context.Context, a *app, client *stream.Client, options intake.Options, period recorded.Period) (_ *input, err error) {
	topics, byTick := f.kafka.topics, *f.cutBy == "tick"
	if *f.cutBy == "auto" {
		if byTick, err = period.InLoadedHistory(ctx, client, options, topics); err != nil {
			return nil, err
		} else if byTick {
			a.log.Info().Msg("the topic holds ticks far older than their records, so --from and --to go by the ticks' own times; --cut-by chooses")
		}
	}
	if f.strict {
		options.OnReject = func(_ context.Context, r intake.Rejection) error {
			return fmt.Errorf("%s: offset %d: %w", r.Source, r.Record.Offset, r.Reject)
		}
	}
	records := period
	if byTick {
		records = period.Offsets()
	}
	taken := intake.New(options)
	r, err := recorded.Open(ctx, client, taken, recorded.Options{Topics: topics, From: records.From, To: records.To})
	if err != nil {
		return nil, err
	}
	in := &input{
		Reader: r, name: "topic " + strings.Join(topics, ", "),
		release: func() { client.Close() }, stderr: a.stderr, bar: showProgress(a.stderr, r.Progress),
	}
	if byTick {
		in.Reader = period.Cut(r)
	}
	settled := &oddLotReader{Reader: in.Reader}
	if options.Format.FollowsConditions() {
		in.Reader = settled
	}
	in.notes = func() []string { return append(topicSummary(in, taken.Counts()), settled.prints.Notes()...) }
	in.empty = func() error {
		if diagnosis := taken.Diagnosis(); diagnosis != "" {
			return fmt.Errorf("%s: %s", in.name, diagnosis)
		} else if period != (recorded.Period{}) {
			return fmt.Errorf("%s: no tick lies between --from and --to", in.name)
		}
		return fmt.Errorf("%s holds no ticks", in.name)
	}
	return in, nil
}

// oddLotReader decides which odd lots of a topic move the price.
type oddLotReader struct {
	tick.Reader
	prints feed.Prints
}

func (r *oddLotReader) Next(ctx context.Context) (*tick.Batch, error) {
	batch, err := r.Reader.Next(ctx)
	if err == nil {
		r.prints.Settle(batch.Ticks)
	}
	return batch, err
}

func topicSummary(in *input, counts intake.Counts) []string {
	var skipped uint64
	var causes []string
	for _, cause := range tick.Causes {
		if n := counts.Rejected[cause]; n > 0 {
			skipped, causes = skipped+n, append(causes, fmt.Sprintf("  skipped %s for %s", text.Count(n, "record"), cause))
		}
	}
	line := fmt.Sprintf("%s: %s, %s skipped", in.name, text.Count(in.kinds[tick.Trade], "tick"), text.Count(skipped, "record"))
	if counts.Ignored > 0 {
		line += ", " + text.Count(counts.Ignored, "other record") + " ignored"
	}
	return append([]string{line}, causes...)
}
