package main

import (
	"github.com/spf13/cobra"

	"ctwatch/internal/sink/output"
)

// outputFlag is --output.
type outputFlag struct{ value *string }

func addOutputFlag(cmd *cobra.Command) outputFlag {
	return outputFlag{choiceFlag(cmd, cmd.Flags(), "output", "auto",
		"format of the results; auto is JSON lines, but a table for alerts on a terminal",
		"auto", string(output.Table), string(output.JSON), string(output.CSV))}
}

// format is the format of alerts on standard output.
func (f outputFlag) format(a *app) output.Format {
	if isTerminal(a.stdout) {
		return f.or(output.Table)
	}
	return f.or(output.JSON)
}

// or is the format that was asked for, or else the usual one.
func (f outputFlag) or(usual output.Format) output.Format {
	if *f.value == "auto" {
		return usual
	}
	return output.Format(*f.value)
}
