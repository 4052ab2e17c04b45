package rules

import (
	"math"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

// Breakout holds a match back until a tick goes beyond one of its levels.
type Breakout struct {
	Exits []Exit // those that cancel come first, and so win when a tick passes both
	// The match waits for Within, or else for Times its own duration.
	Within time.Duration
	Times  float64
}

// Exit is one way in which a match stops waiting.
type Exit struct {
	Level   int  // its place among the rule's
	Above   bool // a tick must be strictly above the level, or else below
	Cancels bool
	Touch   bool // on candles, a high or low beyond the level counts, and not only a close
}

// exitFields are in the order of Exits: by Cancels, then by Above.
var exitFields = []string{"unless_below", "unless_above", "below", "above"}

// Field names the exit as a rule does.
func (e Exit) Field() string {
	i := 2
	if e.Cancels {
		i = 0
	}
	if e.Above {
		i++
	}
	return exitFields[i]
}

// byField names the field that says whether a touch passes the exit.
func (e Exit) byField() string {
	if e.Cancels {
		return "unless_by"
	}
	return "by"
}

// touchFields lists those of the two that ask for a touch.
func (b *Breakout) touchFields() (fields []string) {
	for i := 0; b != nil && i < len(b.Exits); i++ {
		if b.Exits[i].Touch {
			fields = append(fields, b.Exits[i].byField())
		}
	}
	return slices.Compact(fields)
}

// Direction is the way in which the price passes the exit's level.
func (e Exit) Direction() string {
	if e.Above {
		return alert.Up
	}
	return alert.Down
}

// Direction is that of every alert, or empty if the breakout can go either way.
func (b *Breakout) Direction() string {
	last := len(b.Exits) - 1
	if last > 0 && !b.Exits[last-1].Cancels {
		return ""
	}
	return b.Exits[last].Direction()
}

// Directions lists those that the rule's alerts can have. Without a breakout
// there is one, which is empty.
func (r *Rule) Directions() []string {
	switch {
	case r.Breakout == nil:
		return []string{""}
	case r.Breakout.Direction() == "":
		return []string{alert.Up, alert.Down}
	}
	return []string{r.Breakout.Direction()}
}

// Patience is how long a match of this duration waits. With Times, both may be
// numbers of candles instead.
func (b *Breakout) Patience(duration time.Duration) time.Duration {
	if b.Times == 0 {
		return b.Within
	}
	const ages = 200 * 365 * float64(clock.Day)
	return time.Duration(min(math.Round(b.Times*float64(max(duration, 0))), ages))
}

// BreakoutText spells the rule's breakout as its field, or is empty.
func (r *Rule) BreakoutText() string { return r.Breakout.spell(r.Levels) }

func (b *Breakout) spell(levels []*where.Level) string {
	if b == nil {
		return ""
	}
	var parts []string
	for _, exit := range slices.Backward(b.Exits) {
		parts = append(parts, exit.Field()+": "+levels[exit.Level].Name)
	}
	within := clock.FormatHours(b.Within)
	if b.Times > 0 {
		within = string(text.AppendNumber(nil, b.Times)) + "x"
	}
	for _, field := range b.touchFields() {
		parts = append(parts, field+": touch")
	}
	return "{" + strings.Join(parts, ", ") + ", within: " + within + "}"
}

// levels adds to those inherited from a shape. One of the same name takes the
// other's place, and the levels after it are then compiled anew.
func (l *loader) levels(n *yaml.Node, inherited []*where.Level, lengths []int, zone *time.Location) (levels []*where.Level) {
	own, names := map[string]*yaml.Node{}, levelNames(inherited)
	for _, pair := range l.Pairs(n, "levels") {
		if name, ok := l.word(pair.Key, "level", maxLabelName); ok {
			own[name] = pair.Value
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	if len(names) > maxLevels {
		l.Errorf(n, "levels has more than the limit of %d entries", maxLevels)
		return nil
	}
	for i, name := range names {
		at, source, ok := n, "", true
		if own[name] == nil {
			source = inherited[i].Source
		} else {
			at = own[name]
			source, ok = l.Text(at, "level "+text.Excerpt(name))
		}
		source = strings.TrimSpace(source)
		level, mistakes := forEachLength(lengths, func(points int) (*where.Level, []where.Mistake) {
			return where.CompileLevel(name, source, levels, points, zone)
		})
		if ok {
			l.reportMistakes(at, source, "level "+text.Excerpt(name), mistakes)
		}
		if level == nil { // so that what names it draws no second message
			level = &where.Level{Name: name}
		}
		levels = append(levels, level)
	}
	return levels
}

func levelNames(levels []*where.Level) (names []string) {
	for _, level := range levels {
		names = append(names, level.Name)
	}
	return names
}

func (l *loader) breakout(n *yaml.Node, levels []*where.Level) *Breakout {
	if yamlfile.Resolve(n).Value == "none" {
		return nil
	}
	before := l.Failures()
	f, b := l.Fields(l.Pairs(n, "breakout"), append(slices.Clone(exitFields), "within", "by", "unless_by")), &Breakout{Times: 1}
	switch {
	case l.Failures() > before:
		return nil
	case f["below"] == nil && f["above"] == nil:
		l.Errorf(n, `breakout needs "below" or "above" a level, as in {below: neckline}`)
	case len(levels) == 0:
		l.Errorf(n, `breakout names levels, and the rule has none; add "levels", as in {neckline: "line(2, 4)"}`)
		return nil
	}
	for i, field := range exitFields {
		if f[field] == nil {
			continue
		}
		if level, ok := l.Choice(f[field], field, levelNames(levels)); ok {
			b.Exits = append(b.Exits, Exit{Level: level, Above: i%2 == 1, Cancels: i < 2})
		}
	}
	if n := f["within"]; n != nil {
		l.readWithin(b, n)
	}
	for _, field := range []string{"by", "unless_by"} {
		if f[field] == nil {
			continue
		}
		choice, _ := l.Choice(f[field], field, []string{"close", "touch"})
		for i, exit := range b.Exits {
			if exit.byField() == field {
				b.Exits[i].Touch = choice == 1
			}
		}
	}
	return b
}

func (l *loader) readWithin(b *Breakout, n *yaml.Node) {
	multiple, ok := strings.CutSuffix(yamlfile.Resolve(n).Value, "x")
	if !ok {
		b.Within, _ = l.Duration(n, "within")
		b.Times = 0
		return
	}
	b.Times, _ = yamlfile.ParseNumber(strings.TrimSpace(multiple))
	if b.Times <= 0 {
		l.Errorf(n, "within: %s is not a multiple above zero of the shape's duration, such as 1x or 0.5x", text.Excerpt(multiple+"x"))
	}
}

// readBreakout reads levels and breakout, over those of the rule's shape.
func (l *loader) readBreakout(r *Rule, f fields) {
	at := f["levels"]
	if at != nil {
		r.Levels = l.levels(at, r.Levels, lengthsOf(r.Patterns), r.Source.Zone)
	}
	if f["breakout"] != nil {
		at = f["breakout"]
		r.Breakout = l.breakout(at, r.Levels)
	}
	if r.Levels == nil {
		r.Breakout = nil // they had a problem
	}
	if at == nil || r.Breakout == nil {
		return
	}
	for _, exit := range r.Breakout.Exits {
		if level := r.Levels[exit.Level]; !level.Straight() {
			l.Errorf(at, "breakout: the level %s bends in time; it must be a fixed price or a straight line, such as line(2, 4) - 0.5", text.Excerpt(level.Name))
		}
	}
}
