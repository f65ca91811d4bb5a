package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Stages lists the stages, and Groups the consumer groups of each with the topics that they read.
var (
	Stages = []string{"ingest", "rank", "publish"}
	Groups = map[string]map[string][]string{
		"ingest":  {"normalise": {"incidents", "feedback", "traffic"}, "fold": {"events"}},
		"rank":    {"rank": {"jobs"}},
		"publish": {"guard": {"rankings"}, "emit": {"decisions"}},
	}
)

// Pipeline is a set of swarm processes with topics of their own.
type Pipeline struct {
	*Rig
	pipeline.Settings
	Workers        map[string][]*Worker
	binary, config string
}

// NewPipeline starts nothing yet. Config is the text of the config file.
func (r *Rig) NewPipeline(binary, prefix, config string) (*Pipeline, error) {
	p := &Pipeline{Rig: r, Workers: map[string][]*Worker{}, binary: binary, config: filepath.Join(r.Dir, prefix+".yaml")}
	p.Settings = pipeline.Settings{Prefix: prefix, Kafka: pipeline.Kafka{Brokers: r.Kafka.Addrs}, Redis: pipeline.Redis{Addrs: []string{r.Redis.Addr}}}
	if r.Cache != nil {
		p.Settings.Redis.Addrs = []string{r.Cache.Addr}
	}
	return p, os.WriteFile(p.config, []byte(config), 0o600)
}

// Add starts one more process of a stage, with more environment variables.
func (p *Pipeline) Add(ctx context.Context, stage string, env ...string) error {
	w := &Worker{address: services.FreeAddress()}
	w.Process = services.Process{
		Args: []string{p.binary, "serve", "--stages", stage, "--http", w.address, "--config", p.config, "--prefix", p.Prefix,
			"--kafka", strings.Join(p.Settings.Kafka.Brokers, ","), "--redis", p.Settings.Redis.Addrs[0]},
		Env: env, Log: filepath.Join(p.Dir, fmt.Sprintf("%s-%s-%d.log", p.Prefix, stage, len(p.Workers[stage]))),
	}
	p.Workers[stage] = append(p.Workers[stage], w)
	return w.Up(ctx)
}

// AddAll starts so many processes of every stage, and waits until they share the partitions.
func (p *Pipeline) AddAll(ctx context.Context, each int, env ...string) error {
	for _, stage := range Stages {
		for range each {
			if err := p.Add(ctx, stage, env...); err != nil {
				return err
			}
		}
	}
	for _, stage := range Stages {
		if err := p.AwaitMembers(ctx, stage, each); err != nil {
			return err
		}
	}
	return nil
}

// Load gives each of the fabrics the topology and profile.
func (p *Pipeline) Load(ctx context.Context, topo *fabric.Topology, profile *traffic.Profile, fabrics ...string) error {
	client, err := ingest.Connect(ctx, p.Settings)
	if err != nil {
		return err
	}
	defer client.Close()
	for _, name := range fabrics {
		if err := client.Load(ctx, name, topo, profile); err != nil {
			return err
		}
	}
	return nil
}

// Kill ends every process at once.
func (p *Pipeline) Kill() {
	for _, workers := range p.Workers {
		for _, w := range workers {
			w.Kill()
		}
	}
}

// Worker is one swarm serve.
type Worker struct {
	services.Process
	address string
}

// Up starts the process, unless it runs, and waits until it is ready.
func (w *Worker) Up(ctx context.Context) error {
	if err := w.Start(); err != nil {
		return err
	}
	return w.Await(ctx, func(ctx context.Context) error { _, err := w.get(ctx, "/readyz"); return err })
}

// Metric sums the samples whose lines start with a prefix.
func (w *Worker) Metric(ctx context.Context, prefix string) (sum float64, _ error) {
	text, err := w.get(ctx, "/metrics")
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); strings.HasPrefix(line, prefix) {
			value, _ := strconv.ParseFloat(fields[len(fields)-1], 64)
			sum += value
		}
	}
	return sum, err
}

func (w *Worker) get(ctx context.Context, path string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+w.address+path, nil)
	if err != nil {
		return "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = errors.New(string(body))
	}
	return string(body), err
}
