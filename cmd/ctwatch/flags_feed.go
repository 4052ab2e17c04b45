package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/clock"
	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/scalar"
)

// feedFlags says how records become ticks, the same on every command that reads them.
type feedFlags struct {
	feed, symbol, timezone string
	conditions             *string
	maxFuture              time.Duration
	schemas                *schemaFlags
	screen                 *screenFlags
	keepIDs                bool // even if the screen needs none
	// --time-unit and --date, of the commands that read files too.
	unit scalar.Unit
	date string
}

func addFeedFlags(cmd *cobra.Command) *feedFlags {
	f, flags := &feedFlags{schemas: addSchemaFlags(cmd), screen: addScreenFlags(cmd)}, cmd.Flags()
	flags.StringVar(&f.feed, "feed", "", "`name` of the JSON's form: "+strings.Join(feed.Presets(), ", ")+" (default: the settings' mapping, or canonical)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("feed", cobra.FixedCompletions(feed.Presets(), cobra.ShellCompDirectiveNoFileComp)))
	flags.StringVar(&f.symbol, "symbol", "", "`symbol` of data that names none (default: a file's name without its extension)")
	flags.StringVar(&f.timezone, "timezone", "UTC", "`zone` of times that have no offset, such as America/New_York or +03:00")
	f.conditions = choiceFlag(cmd, flags, "conditions", "follow",
		"whether the sale conditions of US stocks keep some trades from moving the price, in presets and in Polygon's flat files", "follow", "ignore")
	flags.Var(clock.Flag(&f.maxFuture, intake.DefaultMaxFuture), "max-future", "reject a tick dated more than this beyond its Kafka record's timestamp; 0 allows any")
	return f
}

func (f *feedFlags) ignoresConditions() bool { return *f.conditions == "ignore" }

func (f *feedFlags) location() (*time.Location, error) {
	zone, err := clock.ParseZone(f.timezone)
	if err != nil {
		return nil, usagef("--timezone: %v", err)
	}
	return zone, nil
}

// format compiles the flags. --feed comes before the settings' mapping, as any
// flag comes before the file.
func (f *feedFlags) format(a *app) (*feed.Format, error) {
	mapping := &feed.Mapping{}
	mapped, err := a.settings.Section("mapping", mapping.Read)
	if err != nil {
		return nil, usageError{err}
	}
	if mapped && f.feed != "" {
		a.log.Warn().Str("feed", f.feed).Msg("the mapping in the settings is not used, since a feed is named")
	}
	if !mapped || f.feed != "" {
		mapping = nil
	}
	topics, err := f.topicFormats(a, mapping)
	if err != nil {
		return nil, err
	}
	return f.compile(mapping, topics)
}

func (f *feedFlags) compile(mapping *feed.Mapping, topics []feed.TopicFormat) (_ *feed.Format, err error) {
	options := feed.Options{Feed: strings.ToLower(f.feed), Mapping: mapping, Symbol: f.symbol, Unit: f.unit, Date: f.date, Topics: topics}
	options.IgnoreConditions = f.ignoresConditions()
	drops := f.screen.options()
	options.WithoutIDs = !f.keepIDs && !drops.DropLate && !drops.DropResent
	options.Location, err = f.location()
	if err != nil {
		return nil, err
	}
	options.Schemas, err = f.schemas.open()
	if err != nil {
		return nil, err
	}
	format, err := feed.Compile(options)
	if err != nil {
		return nil, usageError{err}
	}
	return format, nil
}

// intake is format for a command that reads a topic.
func (f *feedFlags) intake(a *app) (intake.Options, error) {
	format, err := f.format(a)
	return intake.Options{Format: format, Log: a.log, MaxFuture: f.maxFuture}, err
}
