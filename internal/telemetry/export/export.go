// Package export installs the OpenTelemetry providers of a swarm process. It is apart from package
// telemetry so that a program which embeds a stage does not link the exporters.
package export

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"regexp"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/contrib/exporters/autoexport"
	"go.opentelemetry.io/otel"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
)

// Providers are the installed providers.
type Providers struct {
	// Metrics serves the Prometheus exposition.
	Metrics http.Handler
	tracer  *trace.TracerProvider
	meter   *metric.MeterProvider
}

// Install sets the global providers, once per process. Traces leave the process only if a standard
// OTEL_* variable names an exporter or an endpoint; metrics, only if one names a metrics exporter or endpoint.
func Install(ctx context.Context, version string) (*Providers, error) {
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { slog.Warn("telemetry failed", "error", err) }))
	self, err := resource.New(ctx, resource.WithAttributes(semconv.ServiceName("swarm"), semconv.ServiceVersion(version)),
		resource.WithTelemetrySDK(), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	p := &Providers{}
	if p.tracer, err = newTracerProvider(ctx, self); err != nil {
		return nil, fmt.Errorf("export traces: %w", err)
	}
	if p.meter, p.Metrics, err = newMeterProvider(ctx, self); err != nil {
		return nil, fmt.Errorf("export metrics: %w", err)
	}
	otel.SetTracerProvider(p.tracer)
	otel.SetMeterProvider(p.meter)
	return p, nil
}

// Shutdown sends what is still buffered.
func (p *Providers) Shutdown(ctx context.Context) error {
	return errors.Join(p.tracer.Shutdown(ctx), p.meter.Shutdown(ctx))
}

func newTracerProvider(ctx context.Context, self *resource.Resource) (*trace.TracerProvider, error) {
	if !asked("OTEL_TRACES_EXPORTER", "OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") {
		// Nothing is recorded, but each decision still gets a trace id for its audit trail.
		return trace.NewTracerProvider(trace.WithSampler(trace.ParentBased(trace.NeverSample()))), nil
	}
	exporter, err := autoexport.NewSpanExporter(ctx)
	if err != nil {
		return nil, err
	}
	return trace.NewTracerProvider(trace.WithResource(self), trace.WithBatcher(exporter)), nil
}

func newMeterProvider(ctx context.Context, self *resource.Resource) (*metric.MeterProvider, http.Handler, error) {
	registry := prometheus.NewRegistry()
	liveHeap := collectors.WithGoCollectorRuntimeMetrics(collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:bytes$`)})
	registry.MustRegister(collectors.NewGoCollector(liveHeap), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, nil, err
	}
	options := []metric.Option{metric.WithResource(self), metric.WithReader(scraped)}
	if asked("OTEL_METRICS_EXPORTER", "OTEL_EXPORTER_OTLP_METRICS_ENDPOINT") {
		pushed, err := autoexport.NewMetricReader(ctx)
		if err != nil {
			return nil, nil, err
		}
		options = append(options, metric.WithReader(pushed))
	}
	return metric.NewMeterProvider(options...), promhttp.HandlerFor(registry, promhttp.HandlerOpts{}), nil
}

func asked(variables ...string) bool {
	for _, variable := range variables {
		if os.Getenv(variable) != "" {
			return os.Getenv("OTEL_SDK_DISABLED") != "true"
		}
	}
	return false
}
