package main

import (
	"github.com/spf13/cobra"

	"ctwatch/internal/engine"
)

// limitFlags bound the engine's memory. A replay agrees with a live run only if these do.
type limitFlags struct{ value engine.Limits }

func addLimitFlags(cmd *cobra.Command) *limitFlags {
	f, flags := &limitFlags{}, cmd.Flags()
	flags.IntVar(&f.value.MaxSymbols, "max-symbols", engine.DefaultLimits.MaxSymbols, "most symbols held for one partition; ticks of further ones are rejected")
	flags.DurationVar(&f.value.Idle, "symbol-expiry", engine.DefaultLimits.Idle, "forget a symbol that is silent this long, by Kafka's record timestamps; 0 never does")
	return f
}

func (f *limitFlags) limits() (engine.Limits, error) {
	if f.value.MaxSymbols < 1 {
		return f.value, usagef("--max-symbols is at least 1")
	}
	if f.value.Idle < 0 {
		return f.value, usagef("--symbol-expiry cannot be negative")
	}
	return f.value, nil
}
