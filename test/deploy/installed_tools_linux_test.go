//go:build integration

package deploy

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
)

func TestSystemdAcceptsTheUnit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "ctwatch.service")
	// Some mistakes draw only a warning, so any output is a failure.
	complaints := func(unit string) string {
		install(t, file, unit)
		stdout, stderr, code := testbed.Run(t, exec.Command("systemd-analyze", "verify", "--recursive-errors=no", file))
		if code != 0 {
			return "failed: " + stdout + stderr
		}
		return stdout + stderr
	}
	unit := localText(t, read(unitFile), "/usr/local/bin/ctwatch", testbed.Binary(t), "#LoadCredential", "LoadCredential", "#Environment", "Environment")
	if got := complaints(unit); got != "" {
		t.Error(got)
	}
	// An exposure of at most 2.0, on systemd's scale of 0 to 10.
	succeed(t, exec.Command("systemd-analyze", "security", "--offline=yes", "--threshold=20", file))
	if got := complaints(localText(t, unit, "ProtectHome", "ProtectHom")); !strings.Contains(got, "ProtectHom") {
		t.Errorf("a mistyped key drew %q", got)
	}
}

func TestKubernetesSchemasAcceptTheManifest(t *testing.T) {
	validate := func(file string) *exec.Cmd { return exec.Command("kubernetes-validate", "--strict", file) }
	// An object of an unknown kind or version draws only a warning.
	report := succeed(t, validate(manifestFile))
	if strings.Count(report, "INFO ") != strings.Count(read(manifestFile), "\nkind: ") {
		t.Errorf("not every object was validated:\n%s", report)
	}
	mistyped := filepath.Join(t.TempDir(), "mistyped.yaml")
	install(t, mistyped, localText(t, read(manifestFile), "readOnlyRootFilesystem", "readOnlyRoot"))
	if stdout, stderr, code := testbed.Run(t, validate(mistyped)); code == 0 || !strings.Contains(stdout+stderr, "readOnlyRoot") {
		t.Errorf("a mistyped field gave exit %d: %s%s", code, stdout, stderr)
	}
}
