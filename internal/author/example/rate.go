package example

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// Rate is how often a rule should fire, in alerts a day for one symbol.
type Rate float64

// Usual is two alerts in 1,000 points, which suits a market of any pace.
const Usual Rate = 0

var periods = map[string]time.Duration{
	"minute": time.Minute, "hour": time.Hour, "day": clock.Day, "week": 7 * clock.Day, "month": 30 * clock.Day, "year": 365 * clock.Day,
}

// ParseRate reads a rate such as 2/day or 1/4h, or the word usual.
func ParseRate(word string) (Rate, error) {
	if word == "usual" {
		return Usual, nil
	}
	count, per, _ := strings.Cut(word, "/")
	alerts, _ := strconv.ParseFloat(strings.TrimSpace(count), 64)
	per = strings.TrimSpace(per)
	period := periods[per]
	if len(per) == 1 {
		per = "1" + per // a bare unit
	}
	if period == 0 {
		period, _ = clock.ParseDuration(per)
	}
	if !(alerts >= 1e-6 && alerts <= 1e6) || period <= 0 {
		return 0, fmt.Errorf("%s is not a rate such as 3/day, 2/week, 1/month, 10/year or 1/4h", text.Excerpt(word))
	}
	return Rate(alerts * float64(clock.Day) / float64(period)), nil
}

// perPoint is the rate in alerts a point, in a market that gave this sample.
func (r Rate) perPoint(sample chance.Rate) float64 {
	if r == Usual || sample.Points == 0 || sample.Days == 0 {
		return 0.002
	}
	return float64(r) * sample.Days / float64(sample.Points)
}

// String spells a rate to two digits, in the shortest period that has an alert.
func (r Rate) String() string {
	var name string
	var alerts float64
	for _, name = range []string{"minute", "hour", "day", "week", "month", "year"} {
		if alerts = float64(r) * float64(periods[name]) / float64(clock.Day); alerts >= 0.95 {
			break
		}
	}
	return fmt.Sprintf("%s/%s", text.AppendNumber(nil, chance.Roughly(alerts)), name)
}
