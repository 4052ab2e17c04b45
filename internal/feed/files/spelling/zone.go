package spelling

import (
	"bytes"
	"time"

	"ctwatch/internal/clock"
)

// hoursEast holds the abbreviations that mean one offset. CST, IST and BST
// are absent, since each has several meanings.
var hoursEast = map[string]int{
	"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
	"EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11,
	"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}

var regions = map[string]string{"ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles"}

// IsZone reports whether a word in capitals is the usual name of a time zone.
func IsZone(word string) bool {
	_, fixed := hoursEast[word]
	return fixed && len(word) > 2 || regions[word] != "" || word == "CST" || word == "IST" || word == "BST"
}

// zones finds the offsets of times, and remembers the last one it looked up.
type zones struct {
	named map[string]*time.Location // nil for a name that is no zone

	zone         *time.Location
	quarter      int64 // offsets change only on a quarter of an hour
	east         int
	abbreviation string
}

// offset returns the seconds east of UTC of a wall clock in the named zone,
// or in home when the name is empty.
func (z *zones) offset(name []byte, home *time.Location, wall int64) (int, bool) {
	if len(name) == 1 && name[0] == 'Z' || len(name) == 0 && home == time.UTC {
		return 0, true
	}
	// Division rounds towards zero, so quarters are counted from long before 1970.
	if quarter := (wall + 900<<32) / 900; home != z.zone || quarter != z.quarter {
		z.zone, z.quarter = home, quarter
		z.east, z.abbreviation = offsetAt(home, wall)
	}
	if len(name) == 0 || string(name) == z.abbreviation {
		return z.east, true
	}
	if hours, ok := hoursEast[string(name)]; ok {
		return hours * 3600, true
	}
	zone := z.load(name)
	if zone == nil {
		return 0, false
	}
	east, _ := offsetAt(zone, wall)
	return east, true
}

// offsetAt gives the first of the two readings of a time that occurs twice,
// which time.Date does not promise.
func offsetAt(zone *time.Location, wall int64) (east int, abbreviation string) {
	at := func(unix int64) (string, int) { return time.Unix(unix, 0).In(zone).Zone() }
	for _, near := range [...]int64{wall - 86400, wall + 86400} {
		_, guess := at(near)
		if abbreviation, east = at(wall - int64(guess)); east == guess {
			break
		}
	}
	return east, abbreviation
}

func (z *zones) load(name []byte) *time.Location {
	const most = 64
	zone, seen := z.named[string(name)]
	if seen || len(z.named) == most {
		return zone
	}
	if region, ok := regions[string(name)]; ok {
		zone, _ = clock.ParseZone(region)
	} else if bytes.IndexByte(name, '/') > 0 {
		zone, _ = clock.ParseZone(string(name))
	}
	if z.named == nil {
		z.named = map[string]*time.Location{}
	}
	z.named[string(name)] = zone
	return zone
}
