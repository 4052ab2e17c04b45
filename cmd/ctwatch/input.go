package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ctwatch/internal/feed/files"
	"ctwatch/internal/screen"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// inputFlags name a finite input and say how it is read.
type inputFlags struct {
	flags  *pflag.FlagSet
	feed   *feedFlags
	files  *fileFlags
	period *periodFlags
	strict bool
	kafka  *kafkaFlags // nil where only files are read
	cutBy  *string
}

// addInputFlags is for a command that reads files or a topic.
func addInputFlags(cmd *cobra.Command) *inputFlags {
	f := addFileInputFlags(cmd)
	f.kafka = addKafkaFlags(cmd)
	f.cutBy = choiceFlag(cmd, cmd.Flags(), "cut-by", "auto",
		"whose time --from and --to go by on a topic; auto is the record's, unless they lie in history that was loaded later", "auto", "record", "tick")
	return f
}

func addFileInputFlags(cmd *cobra.Command) *inputFlags {
	f := &inputFlags{flags: cmd.Flags(), feed: addFeedFlags(cmd), files: addFileFlags(cmd), period: addPeriodFlags(cmd)}
	f.flags.BoolVar(&f.strict, "strict", false, "stop at the first bad row or record, rather than skip it")
	return f
}

// setting returns what the environment or the settings file gives a flag.
func setting(a *app, name string) string {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	value := flags.String(name, "", "")
	_ = a.settings.Apply(flags) // a value of the wrong shape is its own command's to report
	return *value
}

// typed reports whether a flag stands on the command line alone. The settings
// serve every command, so they may hold what does not fit this call.
func typed(a *app, flags *pflag.FlagSet, name string) bool {
	return flags.Changed(name) && setting(a, name) == ""
}

// input is an open input: a tick.Reader that shows its progress and can sum
// itself up. It fails, rather than ends, if it has given no tick.
type input struct {
	tick.Reader
	name    string
	paths   []string                   // nil for a topic
	kinds   [tick.Heartbeat + 1]uint64 // ticks so far
	notes   func() []string            // on what was read and skipped
	empty   func() error               // why there was no tick
	release func()
	stderr  io.Writer
	bar     *progressBar
}

// open opens the files that args name, or else the topic.
func (f *inputFlags) open(ctx context.Context, a *app, args []string) (*input, error) {
	switch {
	case len(args) == 0 && f.kafka == nil:
		return nil, usagef("name the files to read, or - for standard input")
	case len(args) == 0 && len(f.kafka.brokers)+len(f.kafka.topics) == 0:
		return nil, usagef("name the files to read (- is standard input), or a topic with --brokers and --topic")
	case len(args) == 0:
		for _, name := range tableFlags {
			if typed(a, f.flags, name) {
				return nil, usagef("--%s is for tables in files; for a topic, a mapping in the settings file says how records are read", name)
			}
		}
		return f.openTopics(ctx, a)
	case f.kafka != nil && (typed(a, f.flags, "brokers") || typed(a, f.flags, "topic")):
		return nil, usagef("name either files or a topic, not both")
	}
	return f.openFiles(ctx, a, args)
}

func (f *inputFlags) openFiles(ctx context.Context, a *app, args []string) (*input, error) {
	options, err := f.files.options()
	if err != nil {
		return nil, err
	}
	options.Symbol, options.Strict, options.Stdin, options.Log = f.feed.symbol, f.strict, a.stdin, a.log
	options.IgnoreConditions = f.feed.ignoresConditions()
	f.feed.unit, f.feed.date = options.Unit, options.Date
	options.Format, err = f.feed.format(a)
	if err != nil {
		return nil, err
	}
	zone, err := f.feed.location()
	if err != nil {
		return nil, err
	}
	if f.flags.Changed("timezone") {
		options.Zone = zone
	}
	period, err := f.period.period(a, zone, false)
	if err != nil {
		return nil, err
	}
	paths, err := expandPaths(args)
	if err != nil {
		return nil, err
	}
	r, err := files.Open(ctx, paths, options)
	if err != nil {
		return nil, err
	}
	in := &input{
		Reader: period.Cut(r), name: strings.Join(paths, ", "), paths: r.Paths(), notes: r.Summary,
		empty:   func() error { return errors.New("no tick lies between --from and --to") },
		release: func() {}, stderr: a.stderr, bar: showProgress(a.stderr, r.Progress),
	}
	if len(paths) > 3 {
		in.name = fmt.Sprintf("%s and %d more files", paths[0], len(paths)-1)
	}
	return in, nil
}

func (in *input) Next(ctx context.Context) (*tick.Batch, error) {
	batch, err := in.Reader.Next(ctx)
	if err == nil {
		for i := range batch.Ticks {
			in.kinds[batch.Ticks[i].Kind]++
		}
		return batch, nil
	}
	if errors.Is(err, io.EOF) && in.kinds[tick.Trade]+in.kinds[tick.VolumeOnly] == 0 {
		err = in.empty()
	}
	return nil, err
}

// screened drops false ticks, for a command that runs no engine.
func (in *input) screened(options screen.Options) tick.Reader {
	if options == (screen.Options{}) {
		return in
	}
	r, notes := screen.NewReader(in, options), in.notes
	in.notes = func() []string { return append(notes(), r.Describe(options)...) }
	return r
}

// priceless names the ticks so far that have no price.
func (in *input) priceless() string {
	var counts []string
	if n := in.kinds[tick.VolumeOnly]; n > 0 {
		counts = append(counts, text.Count(n, "volume-only print"))
	}
	if n := in.kinds[tick.Heartbeat]; n > 0 {
		counts = append(counts, text.Count(n, "heartbeat"))
	}
	return strings.Join(counts, " and ")
}

// summarize says what was read, and then the command's own lines.
func (in *input) summarize(lines ...string) {
	in.bar.stop()
	notes := in.notes()
	if priceless := in.priceless(); priceless != "" {
		notes = append(notes, "without a price: "+priceless)
	}
	for _, line := range append(notes, lines...) {
		fmt.Fprintln(in.stderr, text.Printable(line))
	}
}

func (in *input) Close() error {
	in.bar.stop()
	defer in.release()
	return in.Reader.Close()
}

// eachBatch calls do for every batch of r.
func eachBatch(ctx context.Context, r tick.Reader, do func(*tick.Batch) error) error {
	for {
		batch, err := r.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = do(batch)
		}
		if err != nil {
			return err
		}
	}
}
