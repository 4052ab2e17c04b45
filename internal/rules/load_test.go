package rules

import (
	"os"
	"testing"
)

func TestConformanceRulesLoad(t *testing.T) {
	const path = "../../../shared/conformance/rules.yaml"
	if _, err := os.Stat(path); err != nil {
		t.Skip("../shared is absent")
	}
	if _, err := Load(path); err != nil {
		t.Fatal(err)
	}
}
