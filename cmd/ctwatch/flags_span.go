package main

import (
	"fmt"
	"time"

	"ctwatch/internal/rules/rulefile"
)

// span is a flag for a length of time that is often days: it takes 7d and 2w too.
type span time.Duration

func (*span) Type() string { return "duration" }

func (s *span) String() string {
	const day = span(24 * time.Hour)
	switch {
	case *s == 0:
		return "0"
	case *s%day == 0:
		return fmt.Sprintf("%dd", *s/day)
	}
	return time.Duration(*s).String()
}

func (s *span) Set(value string) error {
	d, err := rulefile.ParseDuration(value)
	*s = span(d)
	return err
}
