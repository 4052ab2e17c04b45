package main

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestEveryLengthOfTimeTakesDaysAndWeeks(t *testing.T) {
	checked := 0
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if !strings.HasPrefix(flag.Value.Type(), "duration") {
				return
			}
			checked++
			for _, word := range []string{"1d", "1w", "1h30m"} {
				if err := flag.Value.Set(word); err != nil || flag.Value.String() != word {
					t.Errorf("%s --%s %s gave %s, %v; declare it with clock.Flag", cmd.CommandPath(), flag.Name, word, flag.Value, err)
				}
			}
		})
		for _, member := range cmd.Commands() {
			check(member)
		}
	}
	check(newRoot(&app{stdout: io.Discard, stderr: io.Discard}))
	if checked == 0 {
		t.Error("no flag is a length of time")
	}
}
