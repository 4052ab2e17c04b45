package clock

import (
	"fmt"
	"time"
	_ "time/tzdata" // a bare container has no zones

	"ctwatch/internal/text"
)

// marketZones are the zones that a slip is compared with.
var marketZones = []string{
	"UTC", "America/New_York", "America/Chicago", "America/Los_Angeles", "America/Toronto", "America/Sao_Paulo",
	"Europe/London", "Europe/Paris", "Europe/Berlin", "Europe/Zurich", "Europe/Amsterdam", "Europe/Moscow",
	"Asia/Tokyo", "Asia/Hong_Kong", "Asia/Shanghai", "Asia/Singapore", "Asia/Seoul", "Asia/Kolkata", "Asia/Dubai",
	"Australia/Sydney", "Africa/Johannesburg",
}

// ParseZone reads an IANA name such as Europe/London, or an offset from UTC as
// +03:00, +0300 or +03. All spellings of an offset give a zone of one name.
func ParseZone(name string) (*time.Location, error) {
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, name); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(t.Format("-07:00"), offset), nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("unknown zone %s%s; use a name such as America/New_York or an offset such as +03:00",
			text.Excerpt(name), text.Suggest(name, marketZones))
	}
	return zone, nil
}
