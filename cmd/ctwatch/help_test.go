package main

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func commandsFrom(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, member := range cmd.Commands() {
		all = append(all, commandsFrom(member)...)
	}
	return all
}

// helpOf returns the help of a command, such as "ctwatch run".
func helpOf(t *testing.T, command string) string {
	t.Helper()
	var help strings.Builder
	if code := execute(t.Context(), append(strings.Fields(command)[1:], "--help"), nil, &help, io.Discard); code != 0 {
		t.Fatalf("%s --help: exit %d", command, code)
	}
	return help.String()
}

func flagsListed(help string) (names []string) {
	for _, match := range regexp.MustCompile(`(?m)^  (?:-\w,|   ) --(\S+)`).FindAllStringSubmatch(help, -1) {
		names = append(names, match[1])
	}
	return names
}

func TestHelpHasEveryFlagOfRunAndReplayInAGroup(t *testing.T) {
	for _, name := range []string{"run", "replay"} {
		_, top, _ := strings.Cut(helpOf(t, "ctwatch "+name), "\nFlags:\n")
		top, _, _ = strings.Cut(top, "\n\n")
		if got, want := flagsListed(top), strings.Fields(firstFlags[name]+" help"); !slices.Equal(got, want) {
			t.Errorf("the help of %s starts with %v, want %v; add each new flag to flagGroups", name, got, want)
		}
	}
}

func TestHelpListsEachFlagOnce(t *testing.T) {
	for _, cmd := range commandsFrom(newRoot(&app{})) {
		listed := flagsListed(helpOf(t, cmd.CommandPath()))
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if slices.Contains(listed, flag.Name) == flag.Hidden {
				t.Errorf("%s --%s: hidden is %t, but the help lists %v", cmd.CommandPath(), flag.Name, flag.Hidden, listed)
			}
		})
		if len(slices.Compact(slices.Sorted(slices.Values(listed)))) != len(listed) {
			t.Errorf("%s lists a flag twice: %v", cmd.CommandPath(), listed)
		}
	}
}

func TestHelpGroupsNameOnlyFlagsThatExist(t *testing.T) {
	var all []*pflag.Flag
	byCommand := map[string][]*pflag.Flag{}
	for _, cmd := range commandsFrom(newRoot(&app{})) {
		byCommand[cmd.Name()] = visibleFlags(cmd)
		all = append(all, visibleFlags(cmd)...)
	}
	check := func(owner, names string, flags []*pflag.Flag) {
		for name := range strings.FieldsSeq(names) {
			if taken, _ := takeFlags(flags, name); len(taken) == 0 {
				t.Errorf("%s: there is no flag %s", owner, name)
			}
		}
	}
	for command, names := range firstFlags {
		check(command, names, byCommand[command])
	}
	for _, group := range flagGroups {
		check(group.title, group.names, all)
	}
}
