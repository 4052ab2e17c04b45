package main

import (
	"fmt"

	"ctwatch/bench/workload"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// ruleSet makes the content of a rule file.
type ruleSet func() []byte

func standardRules(n int) ruleSet {
	return func() []byte { return workload.RulesYAML(n) }
}

// exactRule matches about one window in 4,000 of a random walk.
func exactRule() []byte {
	return []byte("rules:\n  - name: v\n    pattern: [13, 11, 9, 7, 5, 3, 1, 2, 4, 6, 8, 10, 12]\n")
}

func heavyRules() []byte { return workload.YAMLOf(workload.Patterns(10, 9, 9)) }

// mixedRules adds to standard rules some that are short enough for matches to
// overlap all the time.
func mixedRules() []byte {
	return workload.YAMLOf(append(workload.Patterns(100, workload.MinPoints, workload.MaxPoints), workload.Patterns(12, 3, 14)...))
}

func shapeRules() []byte {
	file := []byte("rules:\n")
	for _, name := range rules.ShapeNames() {
		file = fmt.Appendf(file, "  - name: %s\n    shape: %s\n", name, name)
	}
	return file
}

func (s ruleSet) parse() ([]*rules.Rule, error) { return rules.Parse("rules.yaml", s()) }

// forFlink spells the rules as the Flink jobs read them, and refuses any that
// asks for more than those jobs do.
func (s ruleSet) forFlink() (file []byte, err error) {
	all, err := s.parse()
	if err != nil {
		return nil, err
	}
	for _, r := range all {
		p := r.Patterns[0]
		if len(r.Patterns) > 1 || p.Tree != matchers.Min || r.Sample != (series.Sampling{}) || r.Where != nil || r.Every || r.Cooldown > 0 {
			return nil, fmt.Errorf("the rule %s has more than a pattern and errors, which is all that the Flink jobs know", r.Name)
		}
		file = fmt.Appendf(file, "%s %d", r.Name, p.Errors)
		for _, value := range p.Values {
			file = fmt.Append(file, " ", value)
		}
		file = append(file, '\n')
	}
	return file, nil
}
