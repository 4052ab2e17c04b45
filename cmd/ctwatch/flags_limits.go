package main

import (
	"github.com/spf13/cobra"

	"ctwatch/internal/clock"
	"ctwatch/internal/engine"
)

// limitFlags bound the engine's memory. A replay agrees with a live run only if these do.
type limitFlags struct{ value engine.Limits }

func addLimitFlags(cmd *cobra.Command) *limitFlags {
	f, flags := &limitFlags{engine.DefaultLimits}, cmd.Flags()
	flags.IntVar(&f.value.MaxSymbols, "max-symbols", engine.DefaultLimits.MaxSymbols, "most symbols held for one partition; ticks of further ones are rejected")
	flags.Var((*clock.Duration)(&f.value.Idle), "symbol-expiry", "forget a symbol that is silent this long, by Kafka's record timestamps; 0 never does")
	return f
}

func (f *limitFlags) limits(input *feedFlags) (engine.Limits, error) {
	f.value.Screen = input.screen.options()
	if f.value.MaxSymbols < 1 {
		return f.value, usagef("--max-symbols is at least 1")
	}
	return f.value, nil
}
