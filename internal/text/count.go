package text

import "strconv"

// Count writes "1 tick" and "2 ticks", for nouns whose plural takes an s.
func Count[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(int64(n), 10) + " " + noun
}
