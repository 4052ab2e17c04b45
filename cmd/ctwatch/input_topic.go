package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/intake"
	"ctwatch/internal/recorded"
	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// registryPatience is how long a finite input waits out a schema registry.
const registryPatience = 30 * time.Second

func (f *inputFlags) openTopics(ctx context.Context, a *app) (*input, error) {
	options, err := f.feed.intake(a)
	if err != nil {
		return nil, err
	}
	options.Patience = registryPatience
	zone, err := f.feed.location()
	if err != nil {
		return nil, err
	}
	stretch, err := f.stretch.stretch(a, zone, true)
	if err != nil {
		return nil, err
	}
	client, err := f.kafka.dial(ctx, a)
	if err != nil {
		return nil, err
	}
	in, err := f.readTopics(ctx, a, client, options, stretch)
	if err != nil {
		client.Close()
	}
	return in, err
}

func (f *inputFlags) readTopics(ctx context.Context, a *app, client *stream.Client, options intake.Options, s stretch) (_ *input, err error) {
	topics, byTick := f.kafka.topics, *f.cutBy == "tick"
	if *f.cutBy == "auto" && s.byTime() {
		if byTick, err = inLoadedHistory(ctx, client, options, topics, s); err != nil {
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
	taken := intake.New(options)
	r, err := recorded.Open(ctx, client, taken, recorded.Options{Topics: topics, From: s.from.records(byTick), To: s.to.records(byTick)})
	if err != nil {
		return nil, err
	}
	in := &input{
		Reader: r, name: "topic " + strings.Join(topics, ", "),
		release: func() { client.Close() }, stderr: a.stderr, bar: showProgress(a.stderr, r.Progress),
	}
	if byTick {
		in.Reader = s.cut(r)
	}
	in.notes = func() []string { return topicSummary(in, taken.Counts()) }
	in.empty = func() error {
		if diagnosis := taken.Diagnosis(); diagnosis != "" {
			return fmt.Errorf("%s: %s", in.name, diagnosis)
		} else if s != (stretch{}) {
			return fmt.Errorf("%s: no tick lies between --from and --to", in.name)
		}
		return fmt.Errorf("%s holds no ticks", in.name)
	}
	return in, nil
}

// inLoadedHistory reports whether a stretch lies nearer to the first tick's own
// time than to its record's timestamp. That happens when a file of old ticks
// has been produced, and by records the stretch would be everything or nothing.
func inLoadedHistory(ctx context.Context, client *stream.Client, options intake.Options, topics []string, s stretch) (bool, error) {
	options.Log = zerolog.Nop()
	r, err := recorded.Open(ctx, client, intake.New(options), recorded.Options{Topics: topics})
	if err != nil {
		return false, err
	}
	defer r.Close()
	batch, err := r.Next(ctx)
	if errors.Is(err, io.EOF) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	own, logged := batch.Ticks[0].Time, batch.At[0].Logged
	return own < logged-int64(time.Minute) && s.from.timeOr(s.to.at) < own/2+logged/2, nil
}

func topicSummary(in *input, counts intake.Counts) []string {
	var skipped uint64
	var causes []string
	for _, cause := range tick.Causes {
		if n := counts.Rejected[cause]; n > 0 {
			skipped, causes = skipped+n, append(causes, fmt.Sprintf("  skipped %s for %s", text.Count(n, "record"), cause))
		}
	}
	line := fmt.Sprintf("%s: %s, %s skipped", in.name, text.Count(in.ticks, "tick"), text.Count(skipped, "record"))
	if counts.Ignored > 0 {
		line += ", " + text.Count(counts.Ignored, "other record") + " ignored"
	}
	return append([]string{line}, causes...)
}
