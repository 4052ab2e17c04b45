package deploy

import (
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/testbed"
)

const (
	unitFile     = "configs/systemd/ctwatch.service"
	manifestFile = "configs/kubernetes/ctwatch.yaml"
	secretToken  = "a-token-too-long-to-guess"
)

// install writes a file, and the folders above it.
func install(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func localText(t *testing.T, text string, oldnew ...string) string {
	t.Helper()
	return strings.Join(local(t, []string{text}, oldnew...), "\n")
}

// awaitGuarded waits for each path to answer, and checks that the API asks for secretToken.
func awaitGuarded(t *testing.T, ctwatch *testbed.Process, paths ...string) {
	t.Helper()
	url := "http://" + httpAddress(t, ctwatch)
	for _, path := range paths {
		until(t, func() error { _, err := get(url + path); return err })
	}
	for token, want := range map[string]int{"": http.StatusUnauthorized, secretToken: http.StatusOK} {
		request := must(http.NewRequest(http.MethodGet, url+"/api/v1/rules", nil))
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != want {
			t.Errorf("with the token %q the API answers %s, want %d", token, response.Status, want)
		}
	}
}

func terminate(t *testing.T, ctwatch *testbed.Process) {
	t.Helper()
	if err := ctwatch.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if code, err := ctwatch.Wait(t.Context()); code != 0 {
		t.Errorf("exit %d after SIGTERM: %v\n%s", code, err, ctwatch.Stderr())
	}
}

func TestSystemdUnitStartsReloadsAndStops(t *testing.T) {
	etc, state, credentials := t.TempDir(), t.TempDir(), t.TempDir()
	unit := localText(t, read(unitFile), "\\\n", "", "/usr/local/bin/ctwatch", testbed.Binary(t), "/etc/ctwatch", etc,
		"${STATE_DIRECTORY}", state, "${CREDENTIALS_DIRECTORY}", credentials)
	values := func(key string) (all []string) {
		for _, match := range regexp.MustCompile(`(?m)^`+key+`=(.*)`).FindAllStringSubmatch(unit, -1) {
			all = append(all, match[1])
		}
		return all
	}
	command := func(line string) *exec.Cmd {
		words := strings.Fields(line)
		return testbed.Command(words[0], words[1:]...)
	}
	for _, credential := range values("LoadCredential") {
		name, _, _ := strings.Cut(credential, ":")
		install(t, filepath.Join(credentials, name), secretToken+"\n")
	}
	install(t, etc+"/ctwatch.yaml", localText(t, read("configs/ctwatch.yaml"), "localhost:9092", fakeKafka(t), "127.0.0.1:8080", "127.0.0.1:0"))
	install(t, etc+"/rules/rules.yaml", "rules: [{name: dip, pattern: [3, 1, 2]}]")

	ctwatch := testbed.Start(t, command(values("ExecStart")[0]+" --nats-listen 127.0.0.1:0"))
	awaitGuarded(t, ctwatch, "/readyz")
	if len(must(os.ReadDir(state))) == 0 {
		t.Error("nothing is stored in the state directory")
	}

	reload := func() (failure string) {
		for _, line := range values("ExecReload") {
			if _, stderr, code := testbed.Run(t, command(strings.ReplaceAll(line, "$MAINPID", strconv.Itoa(ctwatch.Pid())))); code != 0 {
				return line + ": " + stderr
			}
		}
		return ""
	}
	if failure := reload(); failure != "" {
		t.Fatal(failure)
	}
	must(ctwatch.AwaitLog(t.Context(), "rules reloaded"))
	install(t, etc+"/rules/rules.yaml", "rules: [{name: dip, patern: [3, 1, 2]}]")
	if failure := reload(); !strings.Contains(failure, "patern") {
		t.Errorf("a reload of bad rules gave %q", failure)
	}
	terminate(t, ctwatch)
}

type probe struct {
	Get struct{ Path, Port string } `yaml:"httpGet"`
}

type pod struct {
	Containers []struct {
		Args  []string
		Env   []struct{ Name, Value string }
		Ports []struct {
			Name   string
			Number string `yaml:"containerPort"`
		}
		Startup   probe `yaml:"startupProbe"`
		Liveness  probe `yaml:"livenessProbe"`
		Readiness probe `yaml:"readinessProbe"`
		Mounts    []struct {
			Name string
			Path string `yaml:"mountPath"`
		} `yaml:"volumeMounts"`
	}
	Volumes []struct {
		Name      string
		ConfigMap struct{ Name string } `yaml:"configMap"`
		Secret    struct {
			Name string `yaml:"secretName"`
		}
	}
}

// decodeManifest returns the Deployment's pod, and each ConfigMap's files by its name.
func decodeManifest(t *testing.T, manifest string) (p pod, files map[string]map[string]string) {
	files = map[string]map[string]string{}
	for decoder := yaml.NewDecoder(strings.NewReader(manifest)); ; {
		var object struct {
			Kind     string
			Metadata struct{ Name string }
			Data     map[string]string
			Spec     struct{ Template struct{ Spec pod } }
		}
		if err := decoder.Decode(&object); errors.Is(err, io.EOF) {
			return p, files
		} else if err != nil {
			t.Fatal(err)
		}
		switch object.Kind {
		case "ConfigMap":
			files[object.Metadata.Name] = object.Data
		case "Deployment":
			p = object.Spec.Template.Spec
		}
	}
}

func TestKubernetesPodBecomesReadyAndFollowsItsRules(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{Access: []testbed.Access{testbed.SASLOverTLS}})
	if err := kafka.CreateTopic(t.Context(), "ticks", 4); err != nil {
		t.Fatal(err)
	}
	nats, etc := services(t)["nats"], t.TempDir()
	nats.Command = append(nats.Command, "--auth", secretToken)
	pod, files := decodeManifest(t, localText(t, read(manifestFile), "/etc/ctwatch", etc, "kafka:9093", strconv.Quote(kafka.Addr()),
		"kafka-user: ctwatch", "kafka-user: "+testbed.User, "nats://nats:4222", startNATS(t, nats), "replicas: 3", "replicas: 1"))
	files["ctwatch"] = map[string]string{"http-token": secretToken, "kafka-password": testbed.Password, "nats-token": secretToken}

	container, volumes := pod.Containers[0], map[string]map[string]string{}
	for _, volume := range pod.Volumes {
		volumes[volume.Name] = files[volume.ConfigMap.Name+volume.Secret.Name]
	}
	for _, mount := range container.Mounts {
		for name, content := range volumes[mount.Name] {
			install(t, filepath.Join(mount.Path, name), content)
		}
	}
	port := container.Ports[0]
	var paths []string
	for _, probe := range []probe{container.Startup, container.Liveness, container.Readiness} {
		paths = append(paths, probe.Get.Path)
		if probe.Get.Port != port.Name {
			t.Errorf("%s is probed on the port %q, not %q", probe.Get.Path, probe.Get.Port, port.Name)
		}
	}

	args := append(local(t, container.Args, "0.0.0.0:"+port.Number, "127.0.0.1:0"), "--kafka-tls-ca", kafka.Certificates.CA)
	run := testbed.Command(testbed.Binary(t), args...)
	run.Dir = t.TempDir()
	run.Env = append(run.Env, "TMPDIR="+run.Dir, "HOME="+run.Dir)
	for _, variable := range container.Env {
		run.Env = append(run.Env, variable.Name+"="+variable.Value)
	}
	ctwatch := testbed.Start(t, run)
	awaitGuarded(t, ctwatch, paths...)
	install(t, etc+"/rules/more.yaml", "rules: [{name: dip, pattern: [3, 1, 2]}]")
	must(ctwatch.AwaitLog(t.Context(), `"rules":2,.*rules reloaded`))
	terminate(t, ctwatch)
	if written := must(os.ReadDir(run.Dir)); len(written) > 0 {
		t.Errorf("the root is read-only, but ctwatch wrote %v", written)
	}
}
