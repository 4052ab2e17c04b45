package main

import (
	"syscall"
	"time"
)

// sleepUntil asks the kernel directly. Go's timers wake up to a millisecond
// late, which would be added to every contender's latency.
func sleepUntil(t time.Time) {
	for left := time.Until(t); left > 0; left = time.Until(t) {
		span := syscall.NsecToTimespec(int64(left))
		_ = syscall.Nanosleep(&span, nil) // after a signal, the loop sleeps on
	}
}
