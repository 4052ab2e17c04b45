package screen

import (
	"fmt"

	"ctwatch/internal/text"
)

// Since is what has been found after earlier counts.
func (c Counts) Since(earlier Counts) Counts {
	return Counts{c.Back - earlier.Back, c.Resent - earlier.Resent, c.Jumps - earlier.Jumps, c.Rewinds - earlier.Rewinds}
}

// Describe says in lines, for a summary or a log, what a screen with those options found.
func (c Counts) Describe(o Options) (lines []string) {
	if c.Back > 0 && o.DropLate {
		lines = append(lines, fmt.Sprintf("dropped %s at which a symbol's time steps back", text.Count(c.Back, "late tick")))
	} else if c.Back > 0 {
		lines = append(lines, fmt.Sprintf("kept %s at which a symbol's time steps back; such ticks can trace false shapes, and --late drop leaves them out",
			text.Count(c.Back, "tick")))
	}
	if c.Resent > 0 {
		lines = append(lines, "dropped "+text.Count(c.Resent, "re-sent trade"))
	}
	if c.Jumps > 0 {
		lines = append(lines, fmt.Sprintf("dropped %s of more than %v%% that no next tick confirmed", text.Count(c.Jumps, "jump"), o.MaxJump))
	}
	if c.Rewinds > 0 {
		lines = append(lines, fmt.Sprintf("set a symbol's clock back %s, after a tick that was dated ahead", text.Count(c.Rewinds, "time")))
	}
	return lines
}
