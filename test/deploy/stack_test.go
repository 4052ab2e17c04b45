// Package deploy tests the files that deploy ctwatch without a Docker engine:
// it runs what the containers would run, on loopback.
package deploy

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/testbed"
)

const root = "../.."

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(path string) string { return string(must(os.ReadFile(filepath.Join(root, path)))) }

func decode(t *testing.T, path string, into any) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(read(path)), into); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
}

type service struct {
	Image, Build   string
	Command        []string
	Ports, Volumes []string
	Environment    map[string]string
	Healthcheck    struct{ Test []string }
}

func services(t *testing.T) map[string]service {
	var compose struct{ Services map[string]service }
	decode(t, "docker-compose.yml", &compose)
	return compose.Services
}

var variable = regexp.MustCompile(`\$\{\w+:-(.*?)\}`)

// mounts maps the paths in a container to the repository's.
func (s service) mounts() map[string]string {
	mounts := map[string]string{}
	for _, volume := range s.Volumes {
		if parts := strings.Split(variable.ReplaceAllString(volume, "$1"), ":"); strings.HasPrefix(parts[0], ".") {
			mounts[parts[1]] = filepath.Join(root, parts[0])
		}
	}
	return mounts
}

// local rewrites a container's arguments for this machine. An old text that is
// in none of them is an error: the test would reach for the original.
func local(t *testing.T, args []string, oldnew ...string) []string {
	t.Helper()
	joined := strings.Join(args, "\n")
	for i := 0; i < len(oldnew); i += 2 {
		if !strings.Contains(joined, oldnew[i]) {
			t.Fatalf("%q is not in %q", oldnew[i], args)
		}
	}
	return strings.Split(strings.NewReplacer(oldnew...).Replace(joined), "\n")
}

func until(t *testing.T, check func() error) {
	t.Helper()
	if err := testbed.Until(t.Context(), check); err != nil {
		t.Fatal(err)
	}
}

func get(url string) (string, error) {
	response, err := http.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s: %s", url, response.Status, body)
	}
	return string(body), err
}

// startNATS gives the nats service's arguments to the server's own parser, and
// waits for its health check.
func startNATS(t *testing.T, nats service) (url string) {
	args := local(t, nats.Command, "/data", t.TempDir(), "4222", "-1", "8222", "-1")
	options := must(server.ConfigureOptions(flag.NewFlagSet("nats-server", flag.ContinueOnError), append(args, "--addr=127.0.0.1"), nil, nil, nil))
	options.NoSigs = true
	s := must(server.NewServer(options))
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(testbed.Patience) {
		t.Fatal("NATS did not start")
	}
	check := local(t, nats.Healthcheck.Test, "127.0.0.1:8222", s.MonitorAddr().String())
	until(t, func() error { _, err := get(check[len(check)-1]); return err })
	return s.ClientURL()
}

// startStack runs NATS, ctwatch and the feeder as the compose file does. It
// returns ctwatch's address once an alert has been stored.
func startStack(t *testing.T, broker, alertmanager string) (address string) {
	all := services(t)
	const rules = "/etc/ctwatch/rules"
	args := local(t, all["ctwatch"].Command, "kafka:19092", broker, "nats://nats:4222", startNATS(t, all["nats"]),
		"http://alertmanager:9093", alertmanager, "0.0.0.0:8080", "127.0.0.1:0", rules, all["ctwatch"].mounts()[rules])
	ctwatch := testbed.Start(t, testbed.Command(testbed.Binary(t), args...))
	args = append(local(t, all["feeder"].Command, "kafka:19092", broker), "--market-rate=2000") // for an early alert
	testbed.Start(t, testbed.Command(testbed.Binary(t), args...))

	address = httpAddress(t, ctwatch)
	until(t, func() error {
		metrics, err := get("http://" + address + "/metrics")
		if err == nil && !strings.Contains(metrics, "\nctwatch_alerts_total{") {
			err = fmt.Errorf("no alert yet:\n%s", ctwatch.Stderr())
		}
		return err
	})
	return address
}

func httpAddress(t *testing.T, ctwatch *testbed.Process) string {
	t.Helper()
	match, err := ctwatch.AwaitLog(t.Context(), `"url":"http://(.+?)"`)
	if err != nil {
		t.Fatal(err)
	}
	return match[1]
}

func fakeKafka(t *testing.T) string {
	kafka := testbed.Fake(t, testbed.Options{})
	if err := kafka.CreateTopic(t.Context(), "ticks", 4); err != nil {
		t.Fatal(err)
	}
	return kafka.Addr()
}

// boardQueries returns the Grafana board's queries, with its variables filled in.
func boardQueries(t *testing.T) (queries []string) {
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	decode(t, "configs/grafana/boards/ctwatch.json", &board)
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$job", "ctwatch", "$__rate_interval", "1m").Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		t.Fatal("the board has no query")
	}
	return queries
}
