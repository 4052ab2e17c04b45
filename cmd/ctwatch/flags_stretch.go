package main

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/clock"
	"ctwatch/internal/recorded"
	"ctwatch/internal/replay"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// stretchFlags are --from and --to.
type stretchFlags struct{ from, to string }

func addStretchFlags(cmd *cobra.Command) *stretchFlags {
	f, flags := &stretchFlags{}, cmd.Flags()
	flags.StringVar(&f.from, "from", "", "`start`: a time such as 2024-03-01T14:30, a time ago such as 2h, or a topic's offset (default: earliest)")
	flags.StringVar(&f.to, "to", "", "`end`, not included, in the same forms as --from (default: latest)")
	return f
}

// stretch is the part of an input that is read.
type stretch struct{ from, to bound }

// bound is one end of a stretch. The zero value is the input's own end.
type bound struct {
	isTime, isOffset bool
	at               int64
}

func (f *stretchFlags) stretch(a *app, zone *time.Location, topic bool) (s stretch, err error) {
	// In a shared settings file, "from: latest" is meant for ctwatch run.
	if f.from != "earliest" && (f.from != "latest" || setting(a, "from") != f.from) {
		if s.from, err = parseBound("--from", f.from, zone, topic); err != nil {
			return s, err
		}
	}
	if f.to != "latest" {
		if s.to, err = parseBound("--to", f.to, zone, topic); err != nil {
			return s, err
		}
	}
	if (s.from.isTime && s.to.isTime || s.from.isOffset && s.to.isOffset) && s.from.at >= s.to.at {
		return s, usagef("--from %s is not before --to %s", f.from, f.to)
	}
	return s, nil
}

func parseBound(flag, value string, zone *time.Location, topic bool) (bound, error) {
	const shortestEpoch = 9 // digits; fewer are more likely meant as a line or a date
	n, err := strconv.ParseUint(value, 10, 63)
	switch {
	case value == "":
		return bound{}, nil
	case value == "earliest" || value == "latest":
		return bound{}, usagef("%s %s leaves nothing to read", flag, value)
	case err == nil && topic:
		return bound{isOffset: true, at: int64(n)}, nil
	case err == nil && len(value) < shortestEpoch:
		return bound{}, usagef("%s %s: files have no offsets; give a time such as 2024-03-01T14:30", flag, value)
	}
	if ago, err := clock.ParseDuration(strings.TrimPrefix(value, "-")); err == nil && ago > 0 {
		return bound{isTime: true, at: time.Now().Add(-ago).UnixNano()}, nil
	}
	if ns, ok := scalar.ParseTime([]byte(value), zone); ok && value[0] != '-' {
		return bound{isTime: true, at: ns}, nil
	}
	return bound{}, usagef("%s %s is not a time such as 2024-03-01T14:30, a time ago such as 2h, or an offset", flag, text.Excerpt(value))
}

// records is the bound for a topic's reader.
func (b bound) records(byTick bool) recorded.Bound {
	switch {
	case b.isOffset:
		return recorded.AtOffset(b.at)
	case b.isTime && !byTick:
		return recorded.AtTime(time.Unix(0, b.at))
	}
	return recorded.Bound{}
}

func (b bound) timeOr(otherwise int64) int64 {
	if b.isTime {
		return b.at
	}
	return otherwise
}

func (s stretch) byTime() bool { return s.from.isTime || s.to.isTime }

// cut keeps the ticks whose own times lie in the stretch.
func (s stretch) cut(r tick.Reader) tick.Reader {
	if !s.byTime() {
		return r
	}
	return replay.Between(r, s.from.timeOr(math.MinInt64), s.to.timeOr(math.MaxInt64))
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
