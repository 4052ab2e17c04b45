// Package clock reads and writes lengths of time and time zones, the same way
// wherever a user gives one, and sleeps.
package clock

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/text"
)

// A day is always 24 hours, whatever the clocks do.
const (
	Day  = 24 * time.Hour
	Week = 7 * Day
)

// longUnits splits off the weeks and days, which package time does not read.
var longUnits = regexp.MustCompile(`^(?:([\d.]+)w)?(?:([\d.]+)d)?([\d.].*)?$`)

// ParseDuration reads a length of time that is not negative: Go's spellings,
// such as 1h30m, and weeks and days ahead of them, such as 2w, 1.5d or 1d12h.
func ParseDuration(word string) (time.Duration, error) {
	unsigned, negative := strings.CutPrefix(word, "-")
	if !negative {
		unsigned = strings.TrimPrefix(word, "+")
	}
	d, ok := sumUnits(unsigned)
	if ok && negative && d > 0 {
		return 0, fmt.Errorf("%s is negative", text.Excerpt(word))
	}
	if ok {
		return d, nil
	}
	if number, err := strconv.ParseFloat(word, 64); err == nil && !math.IsNaN(number) && !math.IsInf(number, 0) {
		return 0, fmt.Errorf("%s needs a unit: ms, s, m (minutes), h, d or w", text.Excerpt(word))
	}
	return 0, fmt.Errorf("%s is not a length of time such as 500ms, 30s, 5m, 1h30m or 1d, up to 292 years", text.Excerpt(word))
}

func sumUnits(word string) (sum time.Duration, ok bool) {
	parts := longUnits.FindStringSubmatch(word)
	if parts == nil || word == "" {
		return 0, false
	}
	for i, unit := range [...]struct {
		suffix string
		factor time.Duration
	}{{"h", Week / time.Hour}, {"h", Day / time.Hour}, {"", 1}} {
		if parts[i+1] == "" {
			continue
		}
		d, err := time.ParseDuration(parts[i+1] + unit.suffix)
		if err != nil || d > (math.MaxInt64-sum)/unit.factor {
			return 0, false
		}
		sum += d * unit.factor
	}
	return sum, true
}

// Format writes a length of time as a user would: 2w, 3d, 36h, 1h30m, 250ms.
func Format(d time.Duration) string {
	switch {
	case d == 0:
		return "0"
	case d%Week == 0:
		return fmt.Sprintf("%dw", d/Week)
	case d%Day == 0:
		return fmt.Sprintf("%dd", d/Day)
	}
	return FormatHours(d)
}

// FormatAge is Format for how old something is: to the second, from an hour on
// to the minute, and from two days on to the day.
func FormatAge(d time.Duration) string {
	switch {
	case d >= 2*Day:
		return fmt.Sprintf("%dd", d/Day)
	case d >= time.Hour:
		return Format(d.Truncate(time.Minute))
	}
	return Format(d.Round(time.Second))
}

// FormatHours is Format with no unit above the hour. It is for the fields that
// programs read, which may use a parser that knows no days.
func FormatHours(d time.Duration) string {
	return zeroUnits.Replace(d.String())
}

var zeroUnits = strings.NewReplacer("h0m0s", "h", "m0s", "m")

// Duration is a length of time as the value of a flag.
type Duration time.Duration

// Flag sets *d to a default, and returns it as a value for pflag's Var.
func Flag(d *time.Duration, value time.Duration) *Duration {
	*d = value
	return (*Duration)(d)
}

// Set parses the flag's argument.
func (d *Duration) Set(word string) error {
	parsed, err := ParseDuration(word)
	if err == nil {
		*d = Duration(parsed)
	}
	return err
}

func (d *Duration) String() string { return Format(time.Duration(*d)) }

// Type names the value in the help.
func (*Duration) Type() string { return "duration" }
