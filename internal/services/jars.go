package services

import (
	"context"
	_ "embed"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
)

const (
	kafkaVersion = "4.4.0"
	slf4jVersion = "1.7.36" // that of the broker's own slf4j-api
	copyGoal     = "org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies"
)

//go:embed pom.xml
var pom []byte

// kafkaJars returns the folder of the broker's jars in the user's cache, and fills it the first time.
func kafkaJars(ctx context.Context) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	jars := filepath.Join(cache, "swarm", "kafka-"+kafkaVersion)
	if _, err := os.Stat(jars); err == nil {
		return jars, nil
	}
	slog.InfoContext(ctx, "fetching Apache Kafka with Maven", "version", kafkaVersion, "into", jars)
	if err := os.MkdirAll(filepath.Dir(jars), 0o755); err != nil {
		return "", err
	}
	work, err := os.MkdirTemp(filepath.Dir(jars), "fetch")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(work)
	if err := os.WriteFile(filepath.Join(work, "pom.xml"), pom, 0o600); err != nil {
		return "", err
	}
	maven := exec.CommandContext(ctx, "mvn", "--quiet", "--batch-mode", copyGoal, "-DoutputDirectory=jars",
		"-Dkafka.version="+kafkaVersion, "-Dslf4j.version="+slf4jVersion)
	maven.Dir = work
	if output, err := maven.CombinedOutput(); err != nil {
		return "", fmt.Errorf("fetch Apache Kafka (needs Maven and Java 17): %w\n%s", err, output)
	}
	// The folder appears whole or not at all. If another process won the race, its copy serves.
	if err := os.Rename(filepath.Join(work, "jars"), jars); err != nil && !os.IsExist(err) {
		return "", err
	}
	return jars, nil
}
