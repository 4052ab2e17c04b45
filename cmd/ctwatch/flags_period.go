package main

import (
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/recorded"
	"ctwatch/internal/replay"
	"ctwatch/internal/tick"
)

// periodFlags are --from and --to.
type periodFlags struct{ from, to string }

func addPeriodFlags(cmd *cobra.Command) *periodFlags {
	f, flags := &periodFlags{}, cmd.Flags()
	flags.StringVar(&f.from, "from", "", "`start`: a time such as 2024-03-01T14:30, a time ago such as 2h, or a topic's offset (default: earliest)")
	flags.StringVar(&f.to, "to", "", "`end`, not included, in the same forms as --from (default: latest)")
	return f
}

func (f *periodFlags) period(a *app, zone *time.Location, topic bool) (p recorded.Period, err error) {
	// In a shared settings file, "from: latest" is meant for ctwatch run.
	if f.from != "earliest" && (f.from != "latest" || setting(a, "from") != f.from) {
		p.From, err = recorded.ParseBound(f.from, zone, topic)
		if err != nil {
			return p, usagef("--from %v", err)
		}
	}
	if f.to != "latest" {
		p.To, err = recorded.ParseBound(f.to, zone, topic)
		if err != nil {
			return p, usagef("--to %v", err)
		}
	}
	if p.IsEmpty() {
		return p, usagef("--from %s is not before --to %s", f.from, f.to)
	}
	return p, nil
}

// speedFlag is --speed.
type speedFlag struct{ speed float64 }

func addSpeedFlag(cmd *cobra.Command) *speedFlag {
	f := &speedFlag{}
	cmd.Flags().Float64Var(&f.speed, "speed", 0, "keep the gaps between ticks, `N` times shorter: 1 is real time (default: as fast as possible)")
	return f
}

func (f *speedFlag) check() error {
	if !(f.speed >= 0) {
		return usagef("--speed is above 0, or 0 for as fast as possible")
	}
	return nil
}

func (f *speedFlag) pace(r tick.Reader) tick.Reader {
	if f.speed == 0 {
		return r
	}
	return replay.Paced(r, f.speed)
}
