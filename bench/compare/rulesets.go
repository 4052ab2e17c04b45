package main

import (
	"fmt"
	"strings"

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

func deskRules(n int) ruleSet {
	return func() []byte { return workload.DeskYAML(n) }
}

func shapeRules() []byte { return workload.ShapesYAML(1000, 200) }

func conditionRules() []byte { return workload.ConditionsYAML(1000) }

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

func (s ruleSet) parse() ([]*rules.Rule, error) { return rules.Parse("rules.yaml", s()) }

// forFlink spells the rules as a Flink job reads them, and refuses any that
// asks for something else than that job does.
func (s ruleSet) forFlink(job string) (file []byte, err error) {
	all, err := s.parse()
	if err != nil {
		return nil, err
	}
	sample, desk := all[0].Sample, job == "desk"
	if desk {
		var scales []string
		for _, scale := range sample.Scales() {
			scales = append(scales, scale.Size())
		}
		file = fmt.Appendln(file, strings.Join(scales, " "))
	}
	for _, r := range all {
		p := r.Patterns[0]
		common := len(r.Patterns) == 1 && r.Sample == sample && r.Where == nil && !r.Every && r.Cooldown == 0
		switch {
		case common && desk && sample.IsRange() && sample.Percent && p.Tree == matchers.Both && p.Errors == 1<<matchers.Mismatch && r.Fit != nil:
			file = fmt.Append(file, r.Name, " ", *r.Fit)
		case common && !desk && sample == (series.Sampling{}) && p.Tree == matchers.Min && r.Fit == nil:
			file = fmt.Appendf(file, "%s %d", r.Name, p.Errors)
		default:
			return nil, fmt.Errorf("the rule %s is not of the kind that Flink's %s job knows", r.Name, job)
		}
		for _, value := range p.Values {
			file = fmt.Append(file, " ", value)
		}
		file = append(file, '\n')
	}
	return file, nil
}
