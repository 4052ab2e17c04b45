package main

import (
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagGroup is a section of a command's help.
type flagGroup struct {
	title string
	names string // in the order shown, with spaces between; * stands for any text
}

// firstFlags are what a first use of a command needs, by the command's name.
// They head its help, followed by any flags that are in no group.
var firstFlags = map[string]string{
	"run":      "brokers topic rules feed from nats http",
	"replay":   "rules report output brokers topic from to",
	"ticks":    "output brokers topic from to",
	"produce":  "brokers topic speed",
	"simulate": "brokers topic",
	"demo":     "rules http output",
	"tail":     "rule symbol since output nats",
	"notify":   "webhook slack alertmanager nats",
	"check":    "rules output brokers topic from to",
	"example":  "symbol from to brokers topic",
	"explain":  "rules rule symbol at output brokers topic",
}

// flagGroups serve every command. A flag is shown in the first that names it.
var flagGroups = []flagGroup{
	{"Reading ticks", "feed conditions symbol timezone from to cut-by speed strict max-future"},
	{"Tables and files", "columns filter symbol-from price-scale ohlc date date-order time-unit decimal row-order encoding"},
	{"Late, re-sent and wrong ticks", "late resent max-jump"},
	{"Matching", "warm-up close-last-bar max-symbols symbol-expiry matcher"},
	{"The report", "horizons"},
	{"The random walk", "walk-*"},
	{"Notifications", "webhook webhook-* slack slack-* alertmanager alertmanager-* dashboard-url max-age"},
	{"Storing alerts", "publish publish-* stream subject-prefix retention retention-bytes replicas dead-letter"},
	{"The consumer group", "group wait-for-topic checkpoint-interval session-timeout take-over"},
	{"Dashboard, API and metrics", "http-* stale-after pprof"},
	{"Connecting to Kafka", "kafka-sasl kafka-user kafka-password-file kafka-token-file kafka-oauth-* kafka-tls* kafka-*"},
	{"The embedded NATS server", "data-dir nats-listen fsync"},
	{"Connecting to NATS", "nats nats-user nats-password-file nats-token-file nats-creds nats-tls* nats-*"},
	{"Avro, Protobuf and schema registries", "schema schema-*"},
}

// shortList is the most flags that are shown without groups.
const shortList = 12

func init() { cobra.AddTemplateFunc("flagHelp", flagHelp) }

// groupFlagsInHelp changes the help of root and of all commands below it.
func groupFlagsInHelp(root *cobra.Command) {
	const list = "Flags:\n{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}"
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), list, "{{flagHelp .}}", 1))
}

func flagHelp(cmd *cobra.Command) string {
	rest := visibleFlags(cmd)
	if len(rest) <= shortList {
		return flagSection("Flags", rest)
	}
	first, rest := takeFlags(rest, firstFlags[cmd.Name()])
	var sections []string
	for _, group := range flagGroups {
		var taken []*pflag.Flag
		taken, rest = takeFlags(rest, group.names)
		if len(taken) > 0 {
			sections = append(sections, flagSection(group.title, taken))
		}
	}
	return strings.Join(slices.Insert(sections, 0, flagSection("Flags", append(first, rest...))), "\n\n")
}

func visibleFlags(cmd *cobra.Command) (flags []*pflag.Flag) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			flags = append(flags, flag)
		}
	})
	return flags
}

// takeFlags returns the flags that names select, in their order, and the others.
func takeFlags(flags []*pflag.Flag, names string) (taken, rest []*pflag.Flag) {
	rest = slices.Clone(flags)
	for pattern := range strings.FieldsSeq(names) {
		rest = slices.DeleteFunc(rest, func(flag *pflag.Flag) bool {
			selected, _ := path.Match(pattern, flag.Name) // a test checks each pattern
			if selected {
				taken = append(taken, flag)
			}
			return selected
		})
	}
	return taken, rest
}

func flagSection(title string, flags []*pflag.Flag) string {
	set := pflag.NewFlagSet(title, pflag.ContinueOnError)
	set.SortFlags = false
	for _, flag := range flags {
		set.AddFlag(flag)
	}
	return title + ":\n" + strings.TrimRight(set.FlagUsages(), "\n")
}
