package results

import (
	"fmt"
	"html"
	"io"
	"slices"
	"strings"
)

// The chart has no background, so its colours are mid-tones that read on both
// white and near-black.
const (
	grey      = "#767e89"
	ownColour = "#2f81f7"

	chartWidth    = 760
	whoRight      = 290 // where the contenders' names end
	barLeft       = 300
	barRoom       = 390
	rowHeight     = 22
	caseGap       = 12
	headingHeight = 32
)

// WriteChart draws the ticks per CPU-second of some tables' trials as SVG bars
// on one scale, grouped by table and case. It writes nothing if the tables have
// no such figure.
func (r *Run) WriteChart(w io.Writer, tables ...string) error {
	byTable := map[string][]*Trial{}
	var most float64
	for _, t := range r.Trials {
		if s := t.spread(TicksPerCPUSecond); s != nil && slices.Contains(tables, t.Table) {
			byTable[t.Table], most = append(byTable[t.Table], t), max(most, s.Max)
		}
	}
	if len(byTable) == 0 {
		return nil
	}
	var rows strings.Builder
	y := 46
	for _, table := range tables {
		if trials := byTable[table]; trials != nil {
			y = drawTable(&rows, trials, y, barRoom/most)
		}
	}
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" font-family="system-ui, sans-serif" font-size="13" fill="%[3]s">
<title>Ticks per CPU-second</title>
<text x="8" y="22" font-size="17" font-weight="600">Ticks per CPU-second</text>
<text x="8" y="42">Bars are medians; whiskers span the repetitions.</text>
%[4]s</svg>
`, chartWidth, y+8, grey, rows.String())
	return err
}

// drawTable draws from y down, and returns where it ended.
func drawTable(b *strings.Builder, trials []*Trial, y int, scale float64) int {
	y += headingHeight
	fmt.Fprintf(b, "<text x=\"8\" y=\"%d\" font-size=\"15\" font-weight=\"600\">%s</text>\n", y, html.EscapeString(trials[0].Table))
	var cases []string
	for _, first := range trials {
		if slices.Contains(cases, first.Case) {
			continue
		}
		cases = append(cases, first.Case)
		y += caseGap
		fmt.Fprintf(b, "<text x=\"8\" y=\"%d\">%s</text>\n", y+13, html.EscapeString(first.Case))
		for _, t := range trials {
			if t.Case == first.Case {
				drawBar(b, t, y, scale)
				y += rowHeight
			}
		}
	}
	return y
}

func drawBar(b *strings.Builder, t *Trial, y int, scale float64) {
	s := t.spread(TicksPerCPUSecond)
	colour, opacity := grey, 0.6
	if t.Who == "ctwatch" {
		colour, opacity = ownColour, 1
	}
	low, high := barLeft+s.Min*scale, barLeft+s.Max*scale
	fmt.Fprintf(b, `<text x="%d" y="%d" text-anchor="end" fill="%s">%s</text>`, whoRight, y+13, colour, html.EscapeString(t.Who))
	fmt.Fprintf(b, `<rect x="%d" y="%d" width="%.1f" height="17" fill="%s" fill-opacity="%g"/>`, barLeft, y, max(s.Median*scale, 1), colour, opacity)
	if high-low >= 2 {
		fmt.Fprintf(b, `<path d="M%.1f %dv9m0-4.5H%.1fm0-4.5v9" fill="none" stroke="#d4761c" stroke-width="1.5"/>`, low, y+4, high)
	}
	fmt.Fprintf(b, "<text x=\"%.1f\" y=\"%d\" font-weight=\"600\" fill=\"%s\">%s</text>\n", high+7, y+13, colour, number(s.Median))
}
