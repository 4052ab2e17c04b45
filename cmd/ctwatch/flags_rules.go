package main

import (
	"github.com/spf13/cobra"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
)

// rulesFlags are --rules and --matcher.
type rulesFlags struct {
	path    string
	matcher *string
}

// addRulesFlags adds the flags to a command that cannot do without rules.
func addRulesFlags(cmd *cobra.Command) *rulesFlags {
	f := addOptionalRulesFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("rules"))
	return f
}

// addOptionalRulesFlags leaves path empty where --rules is not given.
func addOptionalRulesFlags(cmd *cobra.Command) *rulesFlags {
	f, flags := &rulesFlags{}, cmd.Flags()
	flags.StringVar(&f.path, "rules", "", "`path` of a YAML file of rules, or of a folder of them")
	f.matcher = choiceFlag(cmd, flags, "matcher", matchers.Index.String(),
		"matching algorithm; all give the same alerts", matchers.AlgorithmNames...)
	return f
}

// load reads and compiles the rules.
func (f *rulesFlags) load() (*engine.Program, error) {
	loaded, _, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.compile(loaded)
}

// read returns the rules with their files, which hold their tests too.
func (f *rulesFlags) read() ([]*rules.Rule, []rulefile.File, error) {
	if f.path == "" {
		return nil, nil, usagef("--rules is empty; name a file or a folder")
	}
	files, err := rulefile.Read(f.path)
	if err != nil {
		return nil, nil, err
	}
	loaded, err := rules.FromFiles(f.path, files)
	return loaded, files, err
}

// compile compiles rules for the chosen matcher.
func (f *rulesFlags) compile(loaded []*rules.Rule) (*engine.Program, error) {
	return engine.Compile(loaded, f.algorithm())
}

func (f *rulesFlags) algorithm() matchers.Algorithm {
	algorithm, _ := matchers.ParseAlgorithm(*f.matcher) // choiceFlag has checked it
	return algorithm
}
