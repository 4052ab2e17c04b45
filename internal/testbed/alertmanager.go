package testbed

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ctwatch/internal/testenv"
)

// Alertmanager starts Debian's Alertmanager on loopback, without a cluster, and
// returns its URL once it is ready.
func Alertmanager(t testing.TB, config string) string {
	t.Helper()
	program, err := exec.LookPath("prometheus-alertmanager")
	if err != nil {
		testenv.Missing(t, "%v", err)
	}
	dir := t.TempDir()
	file := filepath.Join(dir, "alertmanager.yml")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	p := Start(t, exec.Command(program, "--config.file="+file, "--storage.path="+dir, "--web.listen-address=127.0.0.1:0", "--cluster.listen-address="))
	address := must(t, func() ([]string, error) {
		return p.AwaitLog(t.Context(), `Listening on" address=(127\.0\.0\.1:[1-9]\d*)\s`)
	})[1]
	ready, err := http.Get("http://" + address + "/-/ready")
	if err != nil {
		t.Fatal(err)
	}
	defer ready.Body.Close()
	if ready.StatusCode != http.StatusOK {
		t.Fatalf("Alertmanager answers %s", ready.Status)
	}
	return "http://" + address
}
