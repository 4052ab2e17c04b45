package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"ctwatch/internal/settings"
	"ctwatch/internal/text"
)

// app is what every command shares. The settings and the log are ready by the
// time a command's RunE is called.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	settings       settings.File
	log            zerolog.Logger
	started        bool // the call was well formed
}

func newRoot(a *app) *cobra.Command {
	root := group(a, "ctwatch", "Alerts when market prices trace a shape",
		newDemoCommand(a), newRunCommand(a), newReplayCommand(a), newTicksCommand(a),
		newProduceCommand(a), newSimulateCommand(a), newTailCommand(a), newNotifyCommand(a), newVersionCommand(a),
		group(a, "rules", "Check, test and explain rules",
			newRulesCheckCommand(a), newRulesTestCommand(a), newRulesExplainCommand(a),
			newRulesShapesCommand(a), newRulesExampleCommand(a)))
	root.Version = versionLine()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	groupFlagsInHelp(root)

	flags := root.PersistentFlags()
	config := flags.String("config", "", "YAML `file` of settings, named as the flags; flags and CTWATCH_* variables come first")
	level := choiceFlag(root, flags, "log-level", "info", "least level to log", "debug", "info", "warn", "error")
	format := choiceFlag(root, flags, "log-format", "auto", "auto is text on a terminal", "auto", "text", "json")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := a.loadSettings(cmd, *config); err != nil {
			return err
		}
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		if err := cmd.ValidateFlagGroups(); err != nil {
			return err
		}
		a.log = newLog(a.stderr, *level, *format)
		a.started = true
		return nil
	}
	return root
}

// group is a command that only holds others. Left to cobra, a mistyped
// subcommand would print the help and succeed.
func group(a *app, name, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.ArbitraryArgs}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			fmt.Fprint(a.stderr, cmd.UsageString(), "\n")
			return usagef("name a command")
		}
		var names []string
		for _, member := range cmd.Commands() {
			names = append(names, member.Name())
		}
		return usagef("unknown command %s%s", text.Excerpt(args[0]), text.Suggest(args[0], names))
	}
	cmd.AddCommand(members...)
	return cmd
}

func (a *app) loadSettings(cmd *cobra.Command, path string) (err error) {
	if path == "" {
		path = os.Getenv(settings.Variable("config"))
	}
	if path != "" {
		a.settings, err = settings.Load(path, append(flagNames(cmd.Root()), "mapping", "feeds", "notify"))
		if err != nil {
			return err
		}
	}
	return a.settings.Apply(cmd.Flags())
}

// flagNames lists the flags of cmd and of all commands below it.
func flagNames(cmd *cobra.Command) (names []string) {
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	for _, member := range cmd.Commands() {
		names = append(names, flagNames(member)...)
	}
	return names
}

func newLog(w io.Writer, level, format string) zerolog.Logger {
	if format == "text" || format == "auto" && isTerminal(w) {
		w = zerolog.ConsoleWriter{
			Out: w, NoColor: !useColour(w), TimeFormat: "15:04:05",
			FormatPrepare: func(event map[string]any) error {
				for key, value := range event {
					if s, ok := value.(string); ok {
						event[key] = text.Printable(s)
					}
				}
				return nil
			},
		}
	}
	least, _ := zerolog.ParseLevel(level) // choiceFlag has checked it
	return zerolog.New(zerolog.SyncWriter(w)).Level(least).With().Timestamp().Logger()
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func useColour(w io.Writer) bool {
	return isTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   string
	options []string
}

// choiceFlag adds a choice, with its shell completion, to one of cmd's flag sets.
func choiceFlag(cmd *cobra.Command, flags *pflag.FlagSet, name, value, usage string, options ...string) *string {
	c := &choice{value, options}
	flags.Var(c, name, usage)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(options, cobra.ShellCompDirectiveNoFileComp)))
	return &c.value
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return strings.Join(c.options, "|") }

func (c *choice) Set(value string) error {
	if !slices.Contains(c.options, value) {
		return fmt.Errorf("choose from %s%s", strings.Join(c.options, ", "), text.Suggest(value, c.options))
	}
	c.value = value
	return nil
}
