package deploy

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
)

func TestComposeRunsAndExportsTheMetricsInUse(t *testing.T) {
	alertmanager := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(alertmanager.Close)
	metrics := must(get("http://" + startStack(t, fakeKafka(t), alertmanager.URL) + "/metrics"))
	var alarms struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	decode(t, "configs/prometheus/alerts.yml", &alarms)
	queries, unitTests := boardQueries(t), read("configs/prometheus/alerts_test.yml")
	for _, rule := range alarms.Groups[0].Rules {
		queries = append(queries, rule.Expr)
		if !strings.Contains(unitTests, "alertname: "+rule.Alert+"\n") {
			t.Errorf("%s has no unit test", rule.Alert)
		}
	}
	names, groupings := regexp.MustCompile(`\b(ctwatch|process)_\w+`), regexp.MustCompile(`\b(?:by|on) \((.+?)\)`)
	for _, query := range queries {
		for _, name := range names.FindAllString(query, -1) {
			series := regexp.MustCompile(`(?m)^` + name + `[{ ].*`).FindString(metrics)
			if series == "" && (runtime.GOOS == "linux" || strings.HasPrefix(name, "ctwatch")) {
				t.Errorf("/metrics has no %s, for %s", name, query)
			}
			// Prometheus adds job and instance. The first grouping is that of the first metric.
			if grouping := groupings.FindStringSubmatch(query); grouping != nil && name == names.FindString(query) {
				for label := range strings.SplitSeq(grouping[1], ", ") {
					if label != "job" && label != "instance" && !strings.Contains(series, label+`="`) {
						t.Errorf("%s has no label %s, for %s", series, label, query)
					}
				}
			}
		}
	}
}

func TestComposePublishesOnLoopbackAndMountsWhatExists(t *testing.T) {
	all := services(t)
	for name, s := range all {
		for _, port := range s.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
		for _, source := range s.mounts() {
			if _, err := os.Stat(source); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	if image := all["kafka"].Image; image != "apache/kafka:"+testbed.ApacheVersion {
		t.Errorf("compose runs %s, but the tests run Kafka %s", image, testbed.ApacheVersion)
	}

	var provisioning struct {
		Providers []struct{ Options struct{ Path string } }
	}
	decode(t, "configs/grafana/provisioning/dashboards/ctwatch.yml", &provisioning)
	boards, home := provisioning.Providers[0].Options.Path, all["grafana"].Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
	board, err := os.ReadFile(filepath.Join(all["grafana"].mounts()[boards], path.Base(home)))
	if err != nil || path.Dir(home) != boards || !json.Valid(board) {
		t.Errorf("Grafana would find no board at %s, in %s: %v", home, boards, err)
	}
}

func TestDockerfileHasWhatTheBuildNeeds(t *testing.T) {
	dockerfile := read("Dockerfile")
	if version := regexp.MustCompile(`\ngo (\d+\.\d+)`).FindStringSubmatch(read("go.mod"))[1]; !strings.Contains(dockerfile, " golang:"+version+" ") {
		t.Errorf("the Dockerfile does not build with Go %s", version)
	}
	list := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.ImportPath}}{{end}}",
		regexp.MustCompile(`go build .* (\./\S+)`).FindStringSubmatch(dockerfile)[1])
	list.Dir = root
	packages := strings.Fields(string(must(list.Output())))
	if !slices.Contains(packages, "ctwatch/cmd/ctwatch") {
		t.Errorf("the Dockerfile builds %v", packages)
	}
	for _, name := range packages {
		if folder := strings.Split(name, "/")[1]; !slices.Contains(strings.Fields(read(".dockerignore")), "!"+folder) {
			t.Errorf(".dockerignore hides %s", name)
		}
	}
}

func TestExampleSettings(t *testing.T) {
	run := testbed.Command(testbed.Binary(t), "run", "--config", "configs/ctwatch.yaml",
		"--brokers", fakeKafka(t), "--data-dir", t.TempDir(), "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	run.Dir = root
	address := httpAddress(t, testbed.Start(t, run))
	until(t, func() error { _, err := get("http://" + address + "/readyz"); return err })

	// The settings that are commented out must exist too. --help would read no file.
	everything := regexp.MustCompile(`(?m)^# ([a-z-]+: )`).ReplaceAllString(read("configs/ctwatch.yaml"), "$1")
	file := filepath.Join(t.TempDir(), "all.yaml")
	if err := os.WriteFile(file, []byte(everything), 0o600); err != nil || !strings.Contains(everything, "\nreplicas:") {
		t.Fatalf("uncommenting failed: %v", err)
	}
	if _, stderr, code := testbed.Run(t, testbed.Command(testbed.Binary(t), "version", "--config", file)); code != 0 {
		t.Error(stderr)
	}
}
