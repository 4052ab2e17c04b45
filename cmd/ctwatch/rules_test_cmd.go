package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/ruletest"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
)

func newRulesTestCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test [FILE...]",
		Short: "Run the rules' unit tests",
		Long: `Runs the tests under "tests:" in the rule files, or in the named files instead.
A test gives one rule some ticks and lists the alerts that it expects:

  tests:
    - name: a dip fires
      rule: dip
      ticks: [101, 99, 100]
      alerts: [exact]

A tick may also be a candle, as [open, high, low, close] or with its volume last.`,
		Example: "  ctwatch rules test --rules configs/rules",
	}
	rf, out := addRulesFlags(cmd), addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		all, cases, err := loadTests(rf, args)
		if err != nil {
			return err
		}
		rows, failed, err := runTests(cmd.Context(), a, cases, rf.algorithm())
		if err != nil {
			return err
		}
		if err := output.WriteRows(a.stdout, out.format(a), []string{"result", "rule", "test", "source"}, rows); err != nil {
			return err
		}
		reportUntested(a, all, cases)
		if failed > 0 {
			return fmt.Errorf("%d of %s failed", failed, text.Count(len(cases), "test"))
		}
		fmt.Fprintf(a.stderr, "%s passed\n", text.Count(len(cases), "test"))
		return nil
	}
	return cmd
}

// loadTests loads the rules, and the tests at paths or else those beside the rules.
func loadTests(rf *rulesFlags, paths []string) ([]*rules.Rule, []ruletest.Case, error) {
	all, files, err := rf.read()
	if err != nil {
		return nil, nil, err
	}
	if len(paths) == 0 {
		paths = []string{rf.path}
	} else {
		files = nil
		for _, path := range paths {
			more, err := rulefile.Read(path)
			if err != nil {
				return nil, nil, err
			}
			files = append(files, more...)
		}
	}
	cases, err := ruletest.Read(files, all)
	if err == nil && len(cases) == 0 {
		err = fmt.Errorf(`%s: no tests; add a list under "tests:", or name a file that has one`, strings.Join(paths, ", "))
	}
	return all, cases, err
}

// runTests explains each failure on standard error, whatever the format of the results.
func runTests(ctx context.Context, a *app, cases []ruletest.Case, algorithm matchers.Algorithm) (rows [][]any, failed int, err error) {
	for _, c := range cases {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		difference, err := c.Run(algorithm)
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", c.Position, err)
		}
		result, source := "pass", fmt.Sprintf("%s:%d", c.File, c.Line)
		if difference != nil {
			result = "fail"
			failed++
			fmt.Fprintln(a.stderr, text.Printable(strings.TrimSuffix(fmt.Sprintf("FAIL %s: %s: %s", source, c.Rule.Name, c.Name), ": ")))
			for _, line := range difference {
				fmt.Fprintln(a.stderr, "   ", text.Printable(line))
			}
			fmt.Fprintln(a.stderr)
		}
		rows = append(rows, []any{result, c.Rule.Name, c.Name, source})
	}
	return rows, failed, nil
}

func reportUntested(a *app, all []*rules.Rule, cases []ruletest.Case) {
	tested := make(map[*rules.Rule]bool)
	for _, c := range cases {
		tested[c.Rule] = true
	}
	var names []string
	for _, r := range all {
		if !tested[r] {
			names = append(names, r.Name)
		}
	}
	if len(names) > 0 {
		fmt.Fprintln(a.stderr, "rules without a test:", text.FirstFew(names, namedRules))
	}
}

// namedRules is how many rules a note lists by name.
const namedRules = 10
