package deploy

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
	"ctwatch/internal/testenv"
)

func TestNoticesNeedALicenceOfEachLinkedModule(t *testing.T) {
	dir := t.TempDir() + "/with space"
	for name, content := range map[string]string{
		"go.mod":            "module app\ngo 1.26\nrequire example.com/lib v1.2.3\nreplace example.com/lib => ./lib\n",
		"main.go":           "package main\nimport _ \"example.com/lib\"\nfunc main() {}\n",
		"lib/go.mod":        "module example.com/lib\n",
		"lib/license.go":    "package lib\n",
		"lib/NOTICE":        "the notice\n",
		"lib/taken/LICENSE": "the terms of a part\n",
	} {
		install(t, dir+"/"+name, content)
	}
	notices := func() (stdout, stderr string, code int) {
		script := exec.Command(testenv.Path(t, "scripts/notices"), ".")
		script.Dir = dir
		return testbed.Run(t, script)
	}
	if _, stderr, code := notices(); code == 0 || !strings.Contains(stderr, "example.com/lib v1.2.3 has no licence file") {
		t.Errorf("without a licence: exit %d: %s", code, stderr)
	}

	install(t, dir+"/lib/Licence.md", "the terms\n")
	stdout, stderr, code := notices()
	for _, want := range []string{"The Go Authors", "v1.2.3: Licence.md\n\nthe terms\n", "NOTICE\n\nthe notice\n", "taken/LICENSE\n\nthe terms of a part\n"} {
		if code != 0 || !strings.Contains(stdout, want) {
			t.Errorf("exit %d, and %q is wanted in:\n%s%s", code, want, stdout, stderr)
		}
	}
}

func TestImageIsGivenTheNotices(t *testing.T) {
	dockerfile := read("Dockerfile")
	gather := regexp.MustCompile(`(scripts/notices) \S+ >(\S+)`).FindStringSubmatch(dockerfile)
	if gather == nil || !strings.Contains(dockerfile, "\nCOPY --from=build "+gather[2]+" ") {
		t.Fatal("the Dockerfile does not gather the notices and copy them into the image")
	}
	if !strings.Contains(read(".dockerignore"), "\n!"+gather[1]+"\n") {
		t.Errorf(".dockerignore hides %s", gather[1])
	}
}
