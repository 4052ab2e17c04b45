package clock

import "time"

// Repeat returns how much later the wall clock of ns shows again, as it does in
// the hour before clocks go back, and how soon they do. Otherwise shift is 0.
func Repeat(ns int64, zone *time.Location) (shift, until time.Duration) {
	at := time.Unix(0, ns).In(zone)
	_, change := at.ZoneBounds()
	_, east := at.Zone()
	_, eastAfter := change.Zone()
	shift, until = time.Duration(east-eastAfter)*time.Second, change.Sub(at)
	if change.IsZero() || until > shift {
		return 0, 0
	}
	return shift, until
}

// FirstOccurrence reports whether the wall clock of ns shows twice, and when first.
func FirstOccurrence(ns int64, zone *time.Location) (first int64, twice bool) {
	if start, _ := time.Unix(0, ns).In(zone).ZoneBounds(); !start.IsZero() {
		if shift, _ := Repeat(start.UnixNano()-1, zone); ns-start.UnixNano() < int64(shift) {
			return ns - int64(shift), true
		}
	}
	shift, _ := Repeat(ns, zone)
	return ns, shift > 0
}

// Unfold is for a local time that seems to step back from the one before. If
// it lies in the hour that occurs twice when clocks go back, it returns the
// second occurrence: where that is nearer, or the clocks have already changed.
func Unfold(ns, before int64, zone *time.Location) int64 {
	shift, until := Repeat(ns, zone)
	if back := time.Duration(before - ns); back <= 2*shift && (back >= shift/2 || back >= until) {
		return ns + int64(shift)
	}
	return ns
}
