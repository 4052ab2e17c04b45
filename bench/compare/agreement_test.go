//go:build integration

package main

import "testing"

func TestFlinkFindsTheSameAlerts(t *testing.T) {
	o := defaults
	o.out = t.TempDir()
	h, err := newHarness(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	defer h.close()
	for _, check := range agreementChecks {
		outcome := check.run(t.Context(), h)
		t.Logf("%s: %v", outcome.Peer, outcome.Alerts)
		if outcome.Error != "" {
			t.Errorf("%s: %s", outcome.Peer, outcome.Error)
		}
	}
}
