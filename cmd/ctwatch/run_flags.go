package main

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/fnv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/engine"
	"ctwatch/internal/live"
	"ctwatch/internal/natsd"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
	"ctwatch/internal/yamlfile"
)

// runFlags are the settings of ctwatch run.
type runFlags struct {
	kafka  *kafkaFlags
	nats   *natsFlags
	rules  *rulesFlags
	feed   *feedFlags
	limits *limitFlags
	http   *httpFlags
	notify *notifyFlags

	live       live.Config
	embedded   natsd.Config
	from       *string
	deadLetter string
}

func addRunFlags(cmd *cobra.Command) *runFlags {
	f := &runFlags{
		kafka: addKafkaFlags(cmd), nats: addNATSFlags(cmd), rules: addRulesFlags(cmd),
		feed: addFeedFlags(cmd), limits: addLimitFlags(cmd), http: addHTTPFlags(cmd), notify: addNotifyFlags(cmd),
	}
	flags, c := cmd.Flags(), &f.live
	flags.StringVar(&c.Group.ID, "group", "ctwatch", "`name` of the Kafka consumer group, whose instances share the partitions")
	f.from = choiceFlag(cmd, flags, "from", "latest", "where a group that has not read the topic before starts", "earliest", "latest")
	flags.Var(clock.Flag(&c.Group.SessionTimeout, stream.DefaultSessionTimeout), "session-timeout", "how long a silent instance keeps its partitions")
	flags.BoolVar(&c.WaitForTopics, "wait-for-topic", false, "wait for a topic that does not exist yet, rather than fail")
	flags.Var(clock.Flag(&c.CheckpointInterval, live.DefaultCheckpointInterval), "checkpoint-interval", "how often each partition's state is saved")
	flags.Var(clock.Flag(&c.WarmUp, live.DefaultWarmUp), "warm-up", "how far back in the topic a new group or rule may read to fill its windows; 0 is off")
	flags.BoolVar(&c.TakeOver, "take-over", false, "go on from the checkpoints of another group, which has been retired")

	addStreamFlag(cmd, &c.Names.Stream)
	flags.StringVar(&c.Names.Prefix, "subject-prefix", sink.LiveNames.Prefix, "`prefix` of the subjects of live alerts")
	flags.Var((*clock.Duration)(&c.Storage.MaxAge), "retention", "how long alerts are kept (default: as the stream has it, or 7d)")
	flags.Int64Var(&c.Storage.MaxBytes, "retention-bytes", 0, "most `bytes` of alerts kept, or -1 for no limit (default: as the stream has it, or no limit)")
	flags.IntVar(&c.Storage.Replicas, "replicas", 0, "copies of alerts and checkpoints in a NATS cluster (default: as the streams have it, or 1)")
	flags.StringVar(&f.deadLetter, "dead-letter", "", "store rejected records under this subject `prefix`, such as ctwatch.rejects")

	flags.StringVar(&f.embedded.Dir, "data-dir", "ctwatch-data", "`folder` of the embedded NATS server's alerts and checkpoints")
	flags.StringVar(&f.embedded.Listen, "nats-listen", natsd.DefaultListen, "`address` of the embedded NATS server; port 0 takes a free one")
	flags.BoolVar(&f.embedded.Fsync, "fsync", false, "make the embedded NATS server sync every write, to survive a power cut")
	return f
}

// config checks the flags and loads the rules. It connects to nothing.
func (f *runFlags) config(a *app, watcher *rules.Watcher) (c live.Config, err error) {
	if err := f.check(); err != nil {
		return c, usageError{err}
	}
	c = f.live
	c.Earliest = *f.from == "earliest"
	if f.deadLetter != "" {
		c.DeadLetters, err = sink.DeadLetterNames(c.Names, f.deadLetter)
		if err != nil {
			return c, usagef("--dead-letter: %w", err)
		}
	}
	c.Limits, err = f.limits.limits(f.feed)
	if err != nil {
		return c, err
	}
	c.Intake, err = f.feed.intake(a)
	if err != nil {
		return c, err
	}
	c.Settings = f.settingsDigest(a, c.Limits)
	if _, err = f.nats.config(a); err != nil {
		return c, err
	}
	loaded, err := watcher.Load()
	if err != nil {
		return c, err
	}
	c.Program, err = f.rules.compile(loaded)
	return c, err
}

// settingsDigest covers what turns records into the ticks that are matched. It
// leaves out addresses and paths, which may rightly differ between instances.
func (f *runFlags) settingsDigest(a *app, l engine.Limits) string {
	h, in := fnv.New64a(), f.feed
	fmt.Fprintf(h, "%q %q %q %d %q ", cmp.Or(strings.ToLower(in.feed), "canonical"), in.symbol, in.timezone, in.maxFuture, in.schemas.message)
	fmt.Fprintln(h, l.MaxSymbols, l.Idle, l.Screen.DropLate, l.Screen.DropResent, l.Screen.MaxJump)
	for _, section := range []string{"mapping", "feeds"} {
		_, _ = a.settings.Section(section, func(_ *yamlfile.Decoder, n *yaml.Node) {
			var value any
			_ = n.Decode(&value) // it has been checked
			fmt.Fprintln(h, section, value)
		})
	}
	return hex.EncodeToString(h.Sum(nil))
}

func (f *runFlags) check() error {
	switch c, embedded := f.live, f.nats.url == ""; {
	case f.rules.path == "":
		return errors.New("--rules is empty; name a file or a folder")
	case c.Group.ID == "" || len(c.Group.ID) > 249:
		return errors.New("--group has 1 to 249 bytes")
	case c.Group.SessionTimeout < 100*time.Millisecond || c.Group.SessionTimeout > time.Hour:
		return errors.New("--session-timeout is between 100ms and 1h")
	case c.CheckpointInterval < 10*time.Millisecond:
		return errors.New("--checkpoint-interval is at least 10ms")
	case c.Storage.MaxAge != 0 && c.Storage.MaxAge < time.Second:
		return errors.New("--retention is at least 1s")
	case c.Storage.MaxBytes < -1 || c.Storage.MaxBytes > 0 && c.Storage.MaxBytes < 1<<20:
		return errors.New("--retention-bytes is at least 1048576, or -1 for no limit")
	case c.Storage.Replicas < 0 || c.Storage.Replicas > 5:
		return errors.New("--replicas is between 1 and 5")
	case embedded && c.Storage.Replicas > 1:
		return errors.New("--replicas needs a NATS cluster, named with --nats")
	case embedded && f.embedded.Dir == "":
		return errors.New("--data-dir is empty; name a folder, or a server with --nats")
	case embedded && f.nats.domain != "":
		return errors.New("--nats-domain is for a server named with --nats")
	case !embedded && f.embedded.Fsync:
		return errors.New("--fsync is for the embedded NATS server; give yours sync_interval: always")
	}
	return f.live.Names.Validate()
}

// openNATS connects to --nats, or starts the embedded server.
func (f *runFlags) openNATS(ctx context.Context, a *app) (conn *sink.Conn, stop func(), err error) {
	config, err := f.nats.config(a)
	if err != nil {
		return nil, nil, err
	}
	config.Wait = true
	stopServer := func() {}
	if f.nats.url == "" {
		server, err := f.startNATS(ctx, config)
		if err != nil {
			return nil, nil, err
		}
		config.URL, config.ServerErr, stopServer = server.URL(), server.Err, server.Close
		a.log.Info().Str("url", config.URL).Str("data_dir", f.embedded.Dir).Msg("embedded NATS is listening")
	}
	if conn, err = sink.Connect(config); err != nil {
		stopServer()
		return nil, nil, err
	}
	return conn, func() { conn.Close(); stopServer() }, nil
}

// startNATS starts a server that asks its clients for the client's own token or password.
func (f *runFlags) startNATS(ctx context.Context, client sink.Config) (*natsd.Server, error) {
	if client.TLS != nil || client.CredentialsFile != "" {
		return nil, usagef("TLS and --nats-creds are for a server named with --nats; the embedded one takes a token, or a user and password")
	}
	c := f.embedded
	c.Token, c.User, c.Password, c.Log = client.Token, client.User, client.Password, client.Log
	server, err := natsd.Start(ctx, c)
	if errors.Is(err, natsd.ErrListen) {
		err = fmt.Errorf("%w; choose another address with --nats-listen, or use a running server with --nats", err)
	}
	return server, err
}
