package retry

import (
	"testing"
	"time"
)

func TestPausesDoubleUpToTheLongestWithJitter(t *testing.T) {
	b := Backoff{First: time.Second, Longest: 5 * time.Second}
	seen := map[time.Duration]bool{}
	for range 10 {
		for i, seconds := range []float64{1, 2, 4, 5, 5} {
			pause := b.Next()
			seen[pause] = true
			if share := pause.Seconds() / seconds; share < 0.74 || share > 1.26 || b.Failures() != i+1 {
				t.Fatalf("pause %d is %v, want about %vs", b.Failures(), pause, seconds)
			}
		}
		b.Reset()
	}
	if len(seen) < 25 {
		t.Errorf("only %d of 50 pauses differ", len(seen))
	}
}
