package main

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/swarm-rank/swarm/internal/services"
)

const deployFolder = "../../deploy/"

func deployFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(deployFolder + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// documents decodes each document of a YAML file under deploy.
func documents[T any](t *testing.T, name string) (all []T) {
	t.Helper()
	for decoder := yaml.NewDecoder(bytes.NewBufferString(deployFile(t, name))); ; {
		var document T
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		all = append(all, document)
	}
}

// expectStart runs a container's command line with its SWARM_* variables, but with Kafka at a closed port.
// To get as far as Kafka, every flag, variable, config key and secret must have been accepted.
func expectStart(t *testing.T, args []string, env map[string]string) {
	known := []string{tokenVariable, "SWARM_CONFIG"}
	for _, name := range flagNames(newRoot(io.Discard)) {
		known = append(known, "SWARM_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_")))
	}
	for name, value := range env {
		if slices.Contains(known, name) {
			t.Setenv(name, regexp.MustCompile(`\$\{\w+:[-?](.*)\}`).ReplaceAllString(value, "$1"))
		} else if !strings.HasPrefix(name, "OTEL_") {
			t.Errorf("swarm does not read %s", name)
		}
	}
	closed := services.FreeAddress()
	if _, stderr, _ := swarm(t, append(args, "--kafka", closed, "--redis", closed)...); !strings.Contains(stderr, "cannot reach Kafka at "+closed) {
		t.Error(stderr)
	}
}

func TestDeployComposeStartsEachStage(t *testing.T) {
	compose := documents[struct {
		Services map[string]struct {
			Command, Volumes []string
			Environment      map[string]string
		}
	}](t, "compose/compose.yaml")[0]
	for _, stage := range []string{"ingest", "rank", "publish"} {
		t.Run(stage, func(t *testing.T) {
			expectStart(t, compose.Services[stage].Command, compose.Services[stage].Environment)
		})
	}
	for service := range maps.Values(compose.Services) {
		for _, volume := range service.Volumes {
			if source, _, _ := strings.Cut(volume, ":"); strings.HasPrefix(source, ".") {
				deployFile(t, "compose/"+source)
			}
		}
	}
}

func TestDeployKubernetesStartsEachStage(t *testing.T) {
	type container struct {
		Args []string
		Env  []struct{ Name, Value string }
	}
	type deployment struct {
		Spec struct {
			Template struct {
				Spec struct{ Containers []container }
			}
		}
	}
	// The volumes, with the Secret's keys as docs/deploy.md lists them.
	root := t.TempDir()
	mounted := strings.NewReplacer("/etc/swarm/config/", root+"/", "/etc/swarm/secrets/", root+"/").Replace
	authority, err := os.ReadFile(services.NewAuthority(t).File)
	for name, content := range map[string]string{
		"swarm.yaml": mounted(deployFile(t, "kubernetes/swarm.yaml")), "ca.pem": string(authority), "kafka-password": "x", "redis-password": "x", "http-token": "x",
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(root, name), []byte(content), 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, stage := range []string{"ingest", "rank", "publish"} {
		c, env := documents[deployment](t, "kubernetes/"+stage+".yaml")[0].Spec.Template.Spec.Containers[0], map[string]string{}
		for i := range c.Args {
			c.Args[i] = mounted(c.Args[i])
		}
		for _, variable := range c.Env {
			env[variable.Name] = mounted(variable.Value)
		}
		t.Run(stage, func(t *testing.T) { expectStart(t, c.Args, env) })
	}
}
