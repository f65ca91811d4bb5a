package main

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/httpd"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/pages"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/stages"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/telemetry/export"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/testenv/embedded"
)

// server is swarm serve's settings.
type server struct {
	settings *pipeline.Settings
	http     *httpSettings
	stages   []string
	config   stages.Config
	embedded bool
	dataDir  string
}

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the pipeline: incidents in, ranked mitigations out",
		Long: `Run stages of the pipeline until interrupted. Any number of processes may share a stage; give them all
the same mode and config file. Missing topics are created. Standard OTEL_* variables export traces.`,
		Example: `  swarm serve --embedded
  swarm serve --kafka kafka-1:9092,kafka-2:9092 --redis redis:6379 --stages rank --config swarm.yaml`,
		Args: cobra.NoArgs,
	}
	s, config, flags := &server{settings: pipelineFlags(cmd), http: httpFlags(cmd)}, stageFlags(cmd), cmd.Flags()
	topicFlags(cmd, s.settings)
	flags.StringSliceVar(&s.stages, "stages", stages.All, "the `stages` that this process runs")
	flags.BoolVar(&s.embedded, "embedded", false, "start Kafka and Redis inside this process, on the loopback addresses of --kafka and --redis")
	flags.StringVar(&s.dataDir, "data-dir", "", "`folder` that keeps the embedded Kafka's records across restarts")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if s.config, err = config(); err != nil {
			return err
		}
		if err := s.check(); err != nil {
			return err
		}
		return withTelemetry(cmd.Context(), s.run)
	}
	return cmd
}

func (s *server) check() error {
	unknown := func(name string) bool { return !slices.Contains(stages.All, name) }
	switch {
	case len(s.stages) == 0 || slices.ContainsFunc(s.stages, unknown):
		return usagef("--stages takes some of %s", strings.Join(stages.All, ","))
	case s.embedded && (len(s.settings.Kafka.Brokers) != 1 || len(s.settings.Redis.Addrs) != 1):
		return usagef("--embedded takes one address each in --kafka and --redis")
	case s.dataDir != "" && !s.embedded:
		return usagef("--data-dir needs --embedded")
	}
	s.stages = slices.DeleteFunc(slices.Clone(stages.All), func(name string) bool { return !slices.Contains(s.stages, name) })
	return s.http.check(slices.Contains(s.stages, stages.Ingest))
}

// withTelemetry sends what is still buffered after run returns.
func withTelemetry(ctx context.Context, run func(context.Context, *export.Providers) error) error {
	providers, err := export.Install(ctx, version())
	if err != nil {
		return err
	}
	err = run(ctx, providers)
	flushing, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if err := providers.Shutdown(flushing); err != nil {
		slog.Warn("the last telemetry was not sent", "error", err)
	}
	return err
}

func (s *server) run(ctx context.Context, providers *export.Providers) error {
	if s.embedded {
		services, err := embedded.Start(embedded.Options{Kafka: s.settings.Kafka.Brokers[0], Redis: s.settings.Redis.Addrs[0], DataDir: s.dataDir})
		if err != nil {
			return err
		}
		defer services.Close()
		s.settings.Kafka.Brokers, s.settings.Redis.Addrs = services.Settings().Kafka.Brokers, services.Settings().Redis.Addrs
	}
	env, err := stage.Open(ctx, *s.settings)
	if err != nil {
		return err
	}
	defer env.Close()
	var console pages.Pipeline
	if s.http.console {
		if console, err = pages.Connect(ctx, *s.settings, env); err != nil {
			return err
		}
		defer console.Close()
	}
	listener, err := s.http.listen()
	if err != nil {
		return err
	}
	var started atomic.Bool
	routes := httpd.Routes{Metrics: providers.Metrics, Token: s.http.token, Private: s.privateRoutes(env, console), Ready: func(ctx context.Context) error {
		if !started.Load() {
			return errors.New("starting")
		}
		return env.Kafka.Ping(ctx)
	}}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return httpd.Serve(ctx, listener, routes) })
	group.Go(func() error {
		return stages.Run(ctx, *s.settings, s.config, s.stages, func() {
			started.Store(true)
			slog.Info("ready", "stages", strings.Join(s.stages, ","), "mode", s.config.Publish.Policy.Mode, "http", listener.Addr().String(),
				"kafka", strings.Join(s.settings.Kafka.Brokers, ","), "redis", strings.Join(s.settings.Redis.Addrs, ","))
		})
	})
	return group.Wait()
}
