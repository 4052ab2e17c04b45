// Package probe lets the harness read a peer's progress. A peer answers each
// byte on its standard input with a line that holds its count of ticks, and
// exits when its standard input closes, so that it cannot outlive the harness.
package probe

import (
	"bufio"
	"fmt"
	"os"
)

// Serve answers the harness in the background.
func Serve(count func() int64) {
	go func() {
		in := bufio.NewReader(os.Stdin)
		for {
			if _, err := in.ReadByte(); err != nil {
				os.Exit(0)
			}
			fmt.Println(count())
		}
	}()
}
