//go:build integration

package deploy

import (
	"fmt"
	"maps"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	cmd.Dir = root
	stdout, stderr, code := testbed.Run(t, cmd)
	if code != 0 {
		t.Fatalf("%s: exit %d\n%s%s", cmd.Args[0], code, stdout, stderr)
	}
	return stdout
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestComposeAcceptsTheFile(t *testing.T) {
	compose := exec.Command("docker", "compose", "config", "--services")
	if _, err := exec.LookPath("docker-compose"); err == nil {
		compose = exec.Command("docker-compose", "config", "--services")
	}
	got := slices.Sorted(strings.FieldsSeq(succeed(t, compose)))
	if want := slices.Sorted(maps.Keys(services(t))); !slices.Equal(got, want) {
		t.Errorf("compose sees %v, want %v", got, want)
	}
}

func TestPromtoolAcceptsTheAlarms(t *testing.T) {
	succeed(t, exec.Command("promtool", "check", "config", "configs/prometheus/prometheus.yml"))
	succeed(t, exec.Command("promtool", "test", "rules", "configs/prometheus/alerts_test.yml"))
}

// Every service but Grafana runs here, each with its settings from the compose file.
func TestBoardHasDataFromTheWholeStack(t *testing.T) {
	alertmanager := startAlertmanager(t)
	prometheus := startPrometheus(t, startStack(t, startKafka(t), alertmanager), alertmanager)
	for _, query := range boardQueries(t) {
		query = strings.TrimSuffix(query, " > 0") // hides what does not happen in a healthy run
		until(t, func() error {
			answer, err := get(prometheus + "/api/v1/query?query=" + url.QueryEscape(query))
			if err == nil && !strings.Contains(answer, `"value":`) {
				err = fmt.Errorf("no data for %s", query)
			}
			return err
		})
	}
	if alarms := must(get(prometheus + "/api/v1/alerts")); strings.Contains(alarms, `"firing"`) {
		t.Errorf("a healthy stack raises alarms: %s", alarms)
	}
}

func TestAlertmanagerHearsFromCtwatchAndPrometheus(t *testing.T) {
	alertmanager := startAlertmanager(t)
	prometheus := startPrometheus(t, startStack(t, fakeKafka(t), alertmanager), alertmanager)
	for page, want := range map[string]string{
		alertmanager + "/api/v2/alerts?receiver=traders": `"generatorURL":"http://localhost:8080/?alert=`,
		prometheus + "/api/v1/alertmanagers":             `"activeAlertmanagers":[{"url":"` + alertmanager,
	} {
		until(t, func() error {
			answer, err := get(page)
			if err == nil && !strings.Contains(answer, want) {
				err = fmt.Errorf("no %s in %s", want, answer)
			}
			return err
		})
	}
}

// startAlertmanager has the program check the service's flags, and starts it
// with the file that they name.
func startAlertmanager(t *testing.T) (url string) {
	s := services(t)["alertmanager"]
	succeed(t, exec.Command("prometheus-alertmanager", append(s.Command, "--version")...))
	file := local(t, s.Command, "--config.file=/etc/alertmanager", s.mounts()["/etc/alertmanager"])[0]
	return testbed.Alertmanager(t, string(must(os.ReadFile(file))))
}

// startKafka sets Apache Kafka up with the class that its image uses to turn
// variables into settings, and creates the topic.
func startKafka(t *testing.T) (broker string) {
	all, dir, addresses := services(t), t.TempDir(), must(testbed.FreeAddresses(3))
	var env []string
	for name, value := range all["kafka"].Environment {
		env = append(env, name+"="+value)
	}
	env = local(t, env, "kafka:19092", addresses[0], "//:19092", "//"+addresses[0], "127.0.0.1:9092", addresses[1], "//:9092", "//"+addresses[1],
		"kafka:19093", addresses[2], "//:19093", "//"+addresses[2], "/var/lib/kafka/data", filepath.Join(dir, "data"))
	defaults := t.TempDir()
	for _, name := range []string{"server.properties", "log4j2.yaml", "tools-log4j2.yaml"} {
		write(t, filepath.Join(defaults, name), "")
	}
	setup := must(testbed.JavaTool(t.Context(), "kafka.docker.KafkaDockerWrapper", "setup",
		"--default-configs-dir", defaults, "--mounted-configs-dir", t.TempDir(), "--final-configs-dir", dir))
	setup.Env = env
	succeed(t, setup)
	testbed.Start(t, must(testbed.JavaTool(t.Context(), "kafka.Kafka", filepath.Join(dir, "server.properties"))))

	create := local(t, all["topic"].Command, "kafka:19092", addresses[0])
	succeed(t, must(testbed.JavaTool(t.Context(), "org.apache.kafka.tools.TopicCommand", create...)))

	// Kafka ignores a setting that it does not know. Asking by the host's listener tries that too.
	client := must(kgo.NewClient(kgo.SeedBrokers(addresses[1])))
	defer client.Close()
	known := must(kadm.NewClient(client).DescribeBrokerConfigs(t.Context(), 1))[0].Configs
	for _, setting := range env {
		name, _, _ := strings.Cut(setting, "=")
		key, ok := strings.CutPrefix(strings.ToLower(strings.ReplaceAll(name, "_", ".")), "kafka.")
		if ok && !slices.ContainsFunc(known, func(c kadm.Config) bool { return c.Key == key && c.Value != nil }) {
			t.Errorf("Kafka has no setting %s", key)
		}
	}
	return addresses[0]
}

// startPrometheus scrapes target in place of what Docker's DNS would name.
func startPrometheus(t *testing.T, target, alertmanager string) (url string) {
	dir, address := t.TempDir(), must(testbed.FreeAddresses(1))[0]
	config, discovery, _ := strings.Cut(read("configs/prometheus/prometheus.yml"), "dns_sd_configs:")
	config = strings.Join(local(t, []string{config}, "alertmanager:9093", strings.TrimPrefix(alertmanager, "http://")), "\n")
	_, port, _ := net.SplitHostPort(strings.TrimPrefix(services(t)["ctwatch"].Ports[0], "127.0.0.1:"))
	if !strings.Contains(discovery, "[ctwatch]") || !strings.Contains(discovery, "port: "+port) {
		t.Errorf("Prometheus does not look for ctwatch on port %s:%s", port, discovery)
	}
	write(t, filepath.Join(dir, "prometheus.yml"), strings.ReplaceAll(config, "10s", "1s")+`static_configs: [{targets: ["`+target+`"]}]`)
	write(t, filepath.Join(dir, "alerts.yml"), read("configs/prometheus/alerts.yml"))
	testbed.Start(t, exec.Command("prometheus", "--config.file", filepath.Join(dir, "prometheus.yml"),
		"--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", address))
	return "http://" + address
}
