package explain

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"ctwatch/internal/chart"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/window"
)

var sideNames = [...]string{window.Min: "min", window.Max: "max"}

func number(x float64) string { return string(text.AppendNumber(nil, x)) }

// String draws the trees and the tables, and gives the verdicts in words.
func (e *Explanation) String() string {
	var b strings.Builder
	if e.Rule != "" {
		fmt.Fprintf(&b, "Rule     %s\n", text.Printable(e.Rule))
	}
	kind := e.shown()
	w := e.prices[max(0, len(e.prices)-kind.WindowLen(len(e.Pattern))):]
	fmt.Fprintf(&b, "Pattern  %s, tree: %s\nWindow   %s", text.List(e.Pattern), e.Tree, text.List(w))
	if len(w) < len(e.prices) {
		fmt.Fprintf(&b, ", the last %d of %d prices", len(w), len(e.prices))
	}
	b.WriteString("\n")
	for _, side := range e.pattern.Tree.Sides() {
		fmt.Fprintf(&b, "\nThe pattern's %s tree\n%s", sideNames[side], drawTree(e.Pattern, side))
		fmt.Fprintf(&b, "\nThe window's %s tree\n%s", sideNames[side], drawTree(w, side))
		fmt.Fprintf(&b, "\nTheir tables: the pattern's entry, the window's, and * where they differ\n")
		gap := min(len(w), len(e.Pattern))
		if at := e.Verdicts[kind].At; at != nil {
			gap = *at
		}
		writeTables(&b, e.Pattern, w, side, gap)
	}
	b.WriteString("\nAt the last price (points count from 0)\n")
	e.writeVerdicts(&b)
	fmt.Fprintf(&b, "\n%s\n", e.conclusion())
	if earlier := e.earlier(); len(earlier) > 0 {
		fmt.Fprintf(&b, "Windows that end earlier match too: %s.\n", strings.Join(earlier, ", "))
	}
	return b.String()
}

// shown is the kind whose window is drawn: the one that fires, or else the one
// that takes all the prices.
func (e *Explanation) shown() matchers.Kind {
	if kind, ok := matchers.ParseKind(e.Alert); ok {
		return kind
	}
	for _, kind := range []matchers.Kind{matchers.Insertion, matchers.Deletion} {
		if len(e.window(kind)) == len(e.prices) {
			return kind
		}
	}
	return matchers.Exact
}

// writeTables lines up the points before gap from the start and the rest from
// the end, so that an extra or missing point leaves a hole there.
func writeTables(out io.Writer, pattern, w []float64, side window.Side, gap int) {
	rows := max(len(pattern), len(w))
	var cells [2][][4]string
	for k, values := range [][]float64{pattern, w} {
		t := window.Of(values).Tables(side)
		for i, value := range values {
			cells[k] = append(cells[k], [4]string{number(value), fmt.Sprint(t.PD[i]), fmt.Sprint(t.ReversePD[i]), fmt.Sprint(t.SN[i])})
		}
		cells[k] = slices.Insert(cells[k], min(gap, len(values)), slices.Repeat([][4]string{{"-", "-", "-", "-"}}, rows-len(values))...)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "point\tpattern\twindow\tPD  \treverse PD  \tSN  \t\n")
	for i := range rows {
		p, w := cells[0][i], cells[1][i]
		fmt.Fprintf(table, "%d\t%s\t%s\t", i, p[0], w[0])
		for k := 1; k < len(p); k++ {
			mark := " "
			if p[k] != w[k] {
				mark = "*"
			}
			fmt.Fprintf(table, "%4s %2s %s\t", p[k], w[k], mark)
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // to a strings.Builder
}

func (e *Explanation) writeVerdicts(out io.Writer) {
	for _, v := range e.Verdicts {
		answer, note := "no", ""
		if v.Matches {
			answer = "yes"
		}
		if v.At != nil {
			answer += fmt.Sprintf(", at %d", *v.At)
		}
		if v.Matches && !v.Allowed {
			note = " (not among the errors allowed)"
		} else if v.Matches && !v.fires() {
			note = " (but " + text.Printable(v.heldBack()) + ")"
		}
		fmt.Fprintf(out, "  %-9s  %s: %s%s\n", v.Kind, answer, v.Reason, note)
	}
}

func (e *Explanation) conclusion() string {
	lines := []string{"No alert: " + e.miss() + "."}
	if kind, ok := matchers.ParseKind(e.Alert); ok {
		lines = e.describeAlert(e.Verdicts[kind])
	}
	if e.rule.Sample.Method == series.Candles {
		lines = append(lines, e.describeNotJudged()...)
	} else if slices.ContainsFunc(e.Verdicts, func(v Verdict) bool { return v.Holds != nil }) {
		saw := "prices alone: no symbol, times or volume"
		if spaced(e.rule) {
			saw = "prices a second apart, and no symbol or volume"
		}
		lines = append(lines, "The condition saw "+saw+". `rules test` can give it those.")
	}
	for i, line := range lines {
		lines[i] = text.Printable(line)
	}
	return strings.Join(lines, "\n")
}

func (e *Explanation) describeAlert(v Verdict) []string {
	lines := []string{"This raises an alert of kind " + v.Kind + "."}
	if e.Breakout != "" {
		lines[0] = "This match of kind " + v.Kind + " waits for its breakout " + e.Breakout + "."
	}
	if e.rule.Sample.Method == series.Candles {
		lines[0] = "As far as prices alone can tell, this is a match of kind " + v.Kind + "."
	}
	if v.FitHolds != nil {
		lines = append(lines, "Its fit is "+shortFit(*v.Fit)+".")
	}
	if len(v.Scales) > 0 {
		lines = append(lines, "The prices are pivots at "+strings.Join(v.Scales, ", ")+".")
	}
	if len(e.Levels) > 0 {
		lines = append(lines, "Levels at the last point: "+listLevels(e.Levels)+".")
	}
	return lines
}

// describeNotJudged says what a rule on candles needs beyond typed prices.
func (e *Explanation) describeNotJudged() []string {
	lines := []string{"This rule is on candles, and the prices were taken as its swings. Without the candles, these were not judged:",
		"  whether they are swings, and of which strength"}
	for _, clause := range e.NotJudged {
		lines = append(lines, "  where: "+clause)
	}
	if len(e.rule.Levels) > 0 {
		lines = append(lines, "  the levels")
	}
	if e.Breakout != "" {
		lines = append(lines, "  the breakout "+e.Breakout)
	}
	return append(lines, "To judge them, name a file or a topic in place of the prices, or give candles to `rules test`.")
}

func listLevels(levels map[string]float64) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(levels)) {
		parts = append(parts, name+" "+number(levels[name]))
	}
	return strings.Join(parts, ", ")
}

// miss says why there is no alert.
func (e *Explanation) miss() string {
	if v := e.nearest(); v != nil {
		return "the shape matches, but " + v.heldBack()
	}
	if i := slices.IndexFunc(e.Verdicts, func(v Verdict) bool { return v.Matches }); i >= 0 {
		return "the match needs " + e.Verdicts[i].Kind + " among the rule's errors"
	}
	return "no kind matches"
}

// earlier describes the allowed matches that end before the last price, when
// there are more prices than one window takes.
func (e *Explanation) earlier() (found []string) {
	for end := 1; end < len(e.prices) && len(e.prices) > len(e.Pattern)+1; end++ {
		for kind := range matchers.Kind(matchers.NumKinds) {
			from := end - kind.WindowLen(len(e.Pattern))
			if from < 0 || !e.Verdicts[kind].Allowed {
				continue
			}
			if _, ok := matchers.Compare(e.pattern, e.prices[from:end], kind); ok {
				found = append(found, fmt.Sprintf("%s on prices %d to %d", kind, from, end-1))
				break
			}
		}
	}
	return found
}

// Neighbour is a shape one swap away from a pattern, in one of its trees.
type Neighbour struct {
	Of      []float64 `json:"of"`
	Tree    string    `json:"tree"`
	At      int       `json:"at"`
	Pattern []float64 `json:"pattern"`
}

// Neighbours lists the shapes one swap away from p, tree by tree.
func Neighbours(p matchers.Pattern) (all []Neighbour) {
	for _, side := range p.Tree.Sides() {
		for _, n := range matchers.Neighbours(p.Values, side) {
			all = append(all, Neighbour{p.Values, sideNames[side], n.At, n.Values})
		}
	}
	return all
}

// ListNeighbours writes Neighbours for a person, each with a small chart.
func ListNeighbours(p matchers.Pattern) string {
	var b strings.Builder
	for _, side := range p.Tree.Sides() {
		all := matchers.Neighbours(p.Values, side)
		fmt.Fprintf(&b, "%d shapes are one swap away from the %s tree of %s  %s\n", len(all), sideNames[side], text.List(p.Values), drawRanks(p.Values))
		for _, n := range all {
			fmt.Fprintf(&b, "  at %-3d %s  %s\n", n.At, drawRanks(n.Values), text.List(n.Values))
		}
	}
	if p.Tree == matchers.Both {
		b.WriteString("With tree: both, a swap must have a shape from each list, at the same position.\n")
	}
	return b.String()
}

// drawRanks draws the order of values, which is all that their tree depends on.
func drawRanks(values []float64) string {
	levels, ranks := slices.Compact(slices.Sorted(slices.Values(values))), make([]float64, len(values))
	for i, value := range values {
		rank, _ := slices.BinarySearch(levels, value)
		ranks[i] = float64(rank)
	}
	return chart.Sparkline(ranks, len(ranks))
}
