package testbed

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

//go:embed pom.xml
var pom []byte

// ApacheVersion is the release of Apache Kafka that StartApache runs.
var ApacheVersion = string(regexp.MustCompile(`<kafka.version>(.+)<`).FindSubmatch(pom)[1])

// ClassPath names the jars of Apache Kafka and its tools. The first call has
// Maven put them in the user's cache folder.
func ClassPath(ctx context.Context) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "ctwatch")
	dir := filepath.Join(cache, fmt.Sprintf("kafka-%.6x", sha256.Sum256(pom)))
	if _, err := os.Stat(dir); err != nil {
		if err := fetchJars(ctx, cache, dir); err != nil {
			return "", fmt.Errorf("fetching Apache Kafka with Maven: %w", err)
		}
	}
	return filepath.Join(dir, "*"), nil
}

// fetchJars fills dir in one step, since several test packages may race to.
func fetchJars(ctx context.Context, cache, dir string) error {
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(cache, "fetching-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := os.WriteFile(filepath.Join(work, "pom.xml"), pom, 0o644); err != nil {
		return err
	}
	maven := exec.CommandContext(ctx, "mvn", "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=.")
	maven.Dir = work
	if output, err := maven.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	if err := os.Rename(work, dir); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

// quickJava trades peak speed for a short start and little memory.
var quickJava = []string{"-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"}

// JavaTool prepares a command for one of Kafka's main classes, such as
// org.apache.kafka.tools.ConsoleProducer.
func JavaTool(ctx context.Context, class string, args ...string) (*exec.Cmd, error) {
	classPath, err := ClassPath(ctx)
	if err != nil {
		return nil, err
	}
	return exec.CommandContext(ctx, "java", slices.Concat(quickJava, []string{"-cp", classPath, class}, args)...), nil
}
