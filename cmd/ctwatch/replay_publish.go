package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ctwatch/internal/alert"
	"ctwatch/internal/replay"
	"ctwatch/internal/sink"
)

// publishFlags send a replay's alerts to NATS. They are not run's --stream and
// --subject-prefix, which a shared settings file may set.
type publishFlags struct {
	flags *pflag.FlagSet
	on    bool
	names sink.Names
	nats  *natsFlags
}

func addPublishFlags(cmd *cobra.Command) *publishFlags {
	f := &publishFlags{flags: cmd.Flags(), nats: addNATSFlags(cmd)}
	f.flags.BoolVar(&f.on, "publish", false, "also store the alerts in NATS, apart from the live ones")
	f.flags.StringVar(&f.names.Stream, "publish-stream", sink.ReplayNames.Stream, "`name` of the JetStream stream for --publish")
	f.flags.StringVar(&f.names.Prefix, "publish-prefix", sink.ReplayNames.Prefix, "`prefix` of the subjects for --publish")
	return f
}

// check keeps replayed alerts from reaching anyone who subscribes to live ones.
func (f *publishFlags) check(a *app) error {
	if !f.on {
		if typed(a, f.flags, "nats") {
			a.log.Warn().Msg("nothing goes to NATS without --publish")
		}
		return nil
	}
	if err := f.names.Validate(); err != nil {
		return usageError{err}
	}
	configured := sink.Names{
		Stream: cmp.Or(setting(a, "stream"), sink.LiveNames.Stream),
		Prefix: cmp.Or(setting(a, "subject-prefix"), sink.LiveNames.Prefix),
	}
	for _, live := range []sink.Names{sink.LiveNames, configured} {
		if f.names.Stream == live.Stream {
			return usagef("%s is the stream of live alerts; choose another --publish-stream", live.Stream)
		}
		if ours, theirs := f.names.Prefix+".", live.Prefix+"."; strings.HasPrefix(ours, theirs) || strings.HasPrefix(theirs, ours) {
			return usagef("%s> overlaps the live alerts on %s>; choose another --publish-prefix", ours, theirs)
		}
	}
	return nil
}

// connect adds publishing to o.Emit, if it was asked for.
func (f *publishFlags) connect(ctx context.Context, a *app, o *replay.Options) (disconnect func(), err error) {
	if !f.on {
		return func() {}, nil
	}
	conn, err := f.nats.connect(a)
	if err != nil {
		return nil, err
	}
	stream := conn.Stream(f.names, sink.ReplayStorage)
	if _, err := stream.Setup(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	a.log.Info().Str("stream", f.names.Stream).Str("subjects", f.names.Prefix+".>").Msg("publishing the alerts")
	show := o.Emit
	o.Emit = func(ctx context.Context, alerts []alert.Alert) error {
		if err := stream.Append(ctx, alerts); err != nil {
			return err
		}
		return show(ctx, alerts)
	}
	return conn.Close, nil
}
