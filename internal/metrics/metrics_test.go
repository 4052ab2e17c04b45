package metrics

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
)

// The manual is the list that users build on, so this also catches a renaming.
func TestManualListsEveryMetricAndLabel(t *testing.T) {
	m := New("v1", []string{"ticks"}, func() State { return State{Partitions: []Partition{{}}} })
	m.Alerts.WithLabelValues("rule", "exact")
	families, err := m.Registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var served, listed []string
	for _, family := range families {
		if words := []string{family.GetName()}; strings.HasPrefix(words[0], "ctwatch_") {
			for _, label := range family.Metric[0].Label {
				words = append(words, label.GetName())
			}
			served = append(served, strings.Join(slices.Sorted(slices.Values(words)), " "))
		}
	}
	manual, err := os.ReadFile("../../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range regexp.MustCompile("(?m)^\\| `ctwatch_[^|]*\\|[^|]*").FindAllString(string(manual), -1) {
		listed = append(listed, strings.Join(slices.Sorted(slices.Values(regexp.MustCompile(`\w+`).FindAllString(row, -1))), " "))
	}
	slices.Sort(served)
	slices.Sort(listed)
	if !slices.Equal(served, listed) {
		t.Errorf("served:\n%q\nlisted:\n%q", served, listed)
	}
	if problems, err := promlint.NewWithMetricFamilies(families).Lint(); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}
