package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/matchers"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
	"ctwatch/internal/yamlfile"
)

var ruleFields = []string{
	"name", "description", "symbols", "sample", "pattern", "patterns", "shape", "tree", "errors", "fit", "tolerance",
	"where", "levels", "breakout", "hours", "timezone", "repeat", "cooldown", "severity", "labels",
}

// fields are the values of a mapping by key.
type fields = map[string]*yaml.Node

// rule reads one rule. What it returns is only of use if it found no problem.
func (l *loader) rule(n *yaml.Node) *Rule {
	r := &Rule{Severity: Severities[0], Tolerance: 1, Source: Source{Position: l.Position(n), Zone: time.UTC}}
	before := l.Failures()
	pairs := l.Pairs(n, "a rule")
	if pairs == nil && l.Failures() > before {
		return nil
	}
	if i := slices.IndexFunc(pairs, func(p yamlfile.Pair) bool { return p.Key.Value == "name" }); i >= 0 {
		r.Name = l.name(pairs[i].Value)
	} else {
		l.Errorf(n, `the rule has no "name"`)
	}
	f := l.Fields(pairs, ruleFields)
	before = l.Failures()
	if n := f["sample"]; n != nil {
		r.Sample = l.sampling(n)
	}
	sampled := l.Failures() == before
	l.readPatterns(r, n, f)
	if n := f["symbols"]; n != nil {
		r.Symbols = l.selector(n)
	}
	if n := f["fit"]; n != nil {
		r.Source.Fit = l.fit(n)
		if r.Fit == nil || *r.Fit < *r.Source.Fit { // like a condition, it adds to that of a shape
			r.Fit = r.Source.Fit
		}
	}
	l.readCondition(r, f)
	l.readBreakout(r, f)
	if n := f["hours"]; n != nil {
		l.readHours(r, n)
	}
	if sampled { // or the rule may have been meant for candles
		l.readCandles(r, f)
	}
	l.readDelivery(r, f)
	r.Fingerprint = fingerprint(r)
	return r
}

// name reads a rule's name and makes it the subject of later problems.
func (l *loader) name(n *yaml.Node) string {
	name, ok := l.word(n, "name", MaxName)
	if !ok {
		return ""
	}
	l.Subject = "rule " + text.Excerpt(name)
	if first, taken := l.names[name]; taken {
		l.Errorf(n, "the name is already used at %s", first)
	} else {
		l.names[name] = l.Position(n)
	}
	return name
}

// CheckName says why name cannot be a rule's, or returns nil.
func CheckName(name string) error { return checkWord(name, MaxName) }

// checkWord accepts one short line of visible text.
func checkWord(word string, limit int) error {
	switch {
	case word == "":
		return errors.New("is empty")
	case len(word) > limit:
		return fmt.Errorf("%s is longer than the limit of %d bytes", text.Excerpt(word), limit)
	case word != strings.TrimSpace(word):
		return fmt.Errorf("%s starts or ends with a space", text.Excerpt(word))
	case word != text.Printable(word):
		return fmt.Errorf("%s holds an invisible character", text.Excerpt(word))
	}
	return nil
}

func (l *loader) word(n *yaml.Node, what string, limit int) (string, bool) {
	word, ok := l.Text(n, what)
	if err := checkWord(word, limit); ok && err != nil {
		l.Errorf(n, "%s %v", what, err)
		return "", false
	}
	return word, ok
}

func (l *loader) boundedText(n *yaml.Node, what string, limit int) (string, bool) {
	s, ok := l.Text(n, what)
	if ok && len(s) > limit {
		l.Errorf(n, "%s %s is longer than the limit of %d bytes", what, text.Excerpt(s), limit)
		return "", false
	}
	return s, ok
}

// readPatterns reads pattern, patterns or shape, tree and errors.
func (l *loader) readPatterns(r *Rule, rule *yaml.Node, f fields) {
	switch {
	case f["pattern"] != nil && f["patterns"] != nil:
		l.Errorf(f["patterns"], `a rule has one "pattern" or a list of "patterns", not both`)
	case cmp.Or(f["pattern"], f["patterns"]) != nil && f["shape"] != nil:
		l.Errorf(f["shape"], `a rule has a "pattern" or a "shape", not both`)
	case f["shape"] != nil:
		l.readShape(r, f["shape"], f["sample"])
		if f["tree"] != nil {
			l.Errorf(f["tree"], `a shape brings its own "tree"; leave the field out`)
		}
	case f["pattern"] != nil:
		r.Patterns = []matchers.Pattern{{Values: l.values(f["pattern"]), Tree: l.tree(f["tree"])}}
	case f["patterns"] != nil:
		r.Patterns = (&Shape{Patterns: l.patterns(f["patterns"]), Tree: l.tree(f["tree"])}).patterns()
	default:
		l.Errorf(rule, `the rule needs a "pattern" or a "shape"`)
	}
	if f["errors"] == nil {
		return
	}
	allowed := l.kinds(f["errors"])
	for i := range r.Patterns {
		p := &r.Patterns[i]
		p.Errors = allowed
		if allowed != 0 && p.Values != nil && len(p.Values) < matchers.MinInexact {
			l.Errorf(f["errors"], "errors need a pattern of at least %d points; this one has %d", matchers.MinInexact, len(p.Values))
		}
	}
}

// patterns reads a list of patterns.
func (l *loader) patterns(n *yaml.Node) (patterns [][]float64) {
	items, ok := l.List(n, "patterns")
	if ok && (len(items) == 0 || len(items) > maxPatterns) {
		l.Errorf(n, "patterns lists 1 to %d patterns; this has %d", maxPatterns, len(items))
		return nil
	}
	for _, item := range items {
		patterns = append(patterns, l.values(item))
	}
	return patterns
}

// values reads a pattern's numbers, or returns nil.
func (l *loader) values(n *yaml.Node) []float64 {
	before := l.Failures()
	items, _ := l.List(n, "pattern")
	values := make([]float64, len(items))
	for i, item := range items {
		values[i], _ = l.Number(item, "pattern")
	}
	if l.Failures() == before && (len(values) < matchers.MinPoints || len(values) > matchers.MaxPoints) {
		l.Errorf(n, "a pattern has %d to %d points; this one has %d", matchers.MinPoints, matchers.MaxPoints, len(values))
	}
	if l.Failures() > before {
		return nil
	}
	return values
}

func (l *loader) tree(n *yaml.Node) matchers.Tree {
	if n == nil {
		return matchers.Min
	}
	i, _ := l.Choice(n, "tree", matchers.TreeNames)
	return matchers.Tree(i)
}

func (l *loader) kinds(n *yaml.Node) (allowed matchers.Kinds) {
	if yamlfile.Resolve(n).Value == "none" {
		return 0
	}
	items, _ := l.OneOrList(n, "errors")
	for _, item := range items {
		if i, ok := l.Choice(item, "errors", matchers.KindNames[matchers.Swap:]); ok {
			allowed = allowed.With(matchers.Swap + matchers.Kind(i))
		}
	}
	return allowed
}

func (l *loader) fit(n *yaml.Node) *float64 {
	least, ok := l.Number(n, "fit")
	if ok && (least < -1 || least > 1) {
		l.Errorf(n, "fit is a correlation, from -1 to 1, such as 0.97; not %v", least)
	}
	return &least
}

func (l *loader) selector(n *yaml.Node) (globs Selector) {
	items, ok := l.OneOrList(n, "symbols")
	if ok && len(items) == 0 {
		l.Errorf(n, "symbols is an empty list; leave the field out to watch every symbol")
	}
	if len(items) > maxGlobs {
		l.Errorf(n, "symbols has more than the limit of %d entries", maxGlobs)
		return nil
	}
	for _, item := range items {
		glob, ok := l.word(item, "symbol", tick.MaxSymbol+len("!**"))
		if excluded, negated := strings.CutPrefix(glob, "!"); negated && excluded == "" {
			l.Errorf(item, `symbols: "!" must be followed by what to exclude`)
		} else if negated && strings.Trim(excluded, "*") == "" {
			l.Errorf(item, "symbols: %s excludes every symbol", text.Excerpt(glob))
		} else if strings.ContainsAny(glob, "“”‘’") {
			l.Errorf(item, `symbols: %s has curly quotes; write straight ones (")`, text.Excerpt(glob))
		} else if ok {
			globs = append(globs, glob)
		}
	}
	return globs
}

// readDelivery reads the fields that say which matches are sent, and how.
func (l *loader) readDelivery(r *Rule, f fields) {
	if n := f["repeat"]; n != nil {
		i, _ := l.Choice(n, "repeat", []string{"once", "every"})
		r.Every = i == 1
	}
	if n := f["cooldown"]; n != nil && yamlfile.Resolve(n).Value != "none" {
		r.Cooldown, _ = l.Duration(n, "cooldown")
	}
	if n := f["severity"]; n != nil {
		i, _ := l.Choice(n, "severity", Severities)
		r.Severity = Severities[i]
	}
	if n := f["labels"]; n != nil {
		r.Labels = l.labels(n)
	}
	if n := f["description"]; n != nil {
		description, _ := l.boundedText(n, "description", maxDescription)
		r.Source.Description = strings.TrimSpace(description)
	}
}

func (l *loader) labels(n *yaml.Node) map[string]string {
	pairs := l.Pairs(n, "labels")
	if len(pairs) > maxLabels {
		l.Errorf(n, "labels has more than the limit of %d entries", maxLabels)
		return nil
	}
	labels := make(map[string]string, len(pairs))
	for _, pair := range pairs {
		if name, ok := l.word(pair.Key, "label", maxLabelName); ok {
			labels[name], _ = l.boundedText(pair.Value, "label "+text.Excerpt(name), maxLabelValue)
		}
	}
	return labels
}
