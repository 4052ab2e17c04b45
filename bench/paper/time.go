//go:build !counting

package main

import (
	"log"
	"os"
	"os/exec"
	"time"

	"ctwatch/internal/matchers"
)

func main() {
	counts := exec.Command("go", "run", "-tags", "counting", "./bench/paper")
	counts.Stdout, counts.Stderr = os.Stdout, os.Stderr
	if err := counts.Run(); err != nil {
		log.Fatal("counting comparisons: ", err)
	}
	start := time.Now()
	experiment{
		title: "Nanoseconds per point, with the window's update",
		subjects: []subject{
			{matchers.PD, matchers.Swap}, {matchers.SN, matchers.Swap}, {matchers.Automaton, matchers.Swap},
			{matchers.Index, matchers.Swap}, {matchers.PD, matchers.Mismatch},
		},
		trials: 20, windows: 20000,
		meter: func() float64 { return float64(time.Since(start)) },
	}.print()
}
