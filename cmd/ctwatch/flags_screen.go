package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/scalar"
	"ctwatch/internal/screen"
)

// screenFlags say which false ticks to drop.
type screenFlags struct {
	late, resent *string
	maxJump      percentage
}

func addScreenFlags(cmd *cobra.Command) *screenFlags {
	f, flags := &screenFlags{}, cmd.Flags()
	f.late = choiceFlag(cmd, flags, "late", "keep", "what to do with a tick dated before its symbol's latest; it is counted either way", "keep", "drop")
	f.resent = choiceFlag(cmd, flags, "resent", "keep", fmt.Sprintf("what to do with a trade that has one of its symbol's last %d ids", screen.MaxIDs), "keep", "drop")
	flags.Var(&f.maxJump, "max-jump", "hold a tick that moves the price by more than this, such as 5%, until the next confirms it; drop it otherwise")
	return f
}

func (f *screenFlags) options() screen.Options {
	return screen.Options{DropLate: *f.late == "drop", DropResent: *f.resent == "drop", MaxJump: float64(f.maxJump)}
}

// percentage is a flag that needs its sign, since 0.05 could mean 5% or 0.05%.
type percentage float64

func (p *percentage) Type() string { return "percent" }

func (p *percentage) String() string {
	if *p == 0 {
		return "off"
	}
	return fmt.Sprint(float64(*p), "%")
}

func (p *percentage) Set(value string) error {
	if value == "off" || value == "0" {
		value = "0%"
	}
	digits, signed := strings.CutSuffix(value, "%")
	number, ok := scalar.ParseFloat([]byte(strings.TrimSpace(digits)))
	if !signed || !ok || number < 0 {
		return errors.New("give a percentage such as 5%, or off")
	}
	*p = percentage(number)
	return nil
}
