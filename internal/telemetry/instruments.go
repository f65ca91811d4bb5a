// Package telemetry names swarm's spans and metrics on OpenTelemetry's global providers. Until a
// program installs providers, as package export does, they cost almost nothing and go nowhere.
package telemetry

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
)

const scope = "github.com/swarm-rank/swarm"

var (
	meter  = otel.Meter(scope)
	tracer = otel.Tracer(scope)
)

// Start opens a span. Close it with End.
func Start(ctx context.Context, name string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	return tracer.Start(ctx, name, options...)
}

// Untraced returns a context whose spans are not sampled, for housekeeping that would otherwise
// start a trace every second.
func Untraced(ctx context.Context) context.Context {
	return trace.ContextWithSpanContext(ctx, trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{1}}))
}

// End closes a span, as failed if err is anything but a cancellation.
func End(span trace.Span, err error) {
	if errors.Is(err, context.Canceled) {
		span.SetAttributes(attribute.Bool("swarm.cancelled", true))
	} else if err != nil {
		span.SetStatus(codes.Error, err.Error())
	}
	span.End()
}

// Counter declares a counter. Prometheus shows a.b as a_b_total.
func Counter(name, help string) metric.Int64Counter {
	return must(meter.Int64Counter(name, metric.WithDescription(help)))
}

// Level declares a count that goes up and down.
func Level(name, help string) metric.Int64UpDownCounter {
	return must(meter.Int64UpDownCounter(name, metric.WithDescription(help)))
}

// Seconds declares a histogram of durations from a millisecond to five minutes.
func Seconds(name, help string) metric.Float64Histogram {
	return must(meter.Float64Histogram(name, metric.WithDescription(help), metric.WithUnit("s"),
		metric.WithExplicitBucketBoundaries(.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300)))
}

// Gauge declares a gauge whose values come from Observe.
func Gauge(name, help string) metric.Int64ObservableGauge {
	return must(meter.Int64ObservableGauge(name, metric.WithDescription(help)))
}

// Observe calls collect at each scrape, from any goroutine, until stop is called.
func Observe(gauge metric.Int64ObservableGauge, collect func(report func(int64, ...attribute.KeyValue))) (stop func()) {
	registration := must(meter.RegisterCallback(func(_ context.Context, observer metric.Observer) error {
		collect(func(value int64, labels ...attribute.KeyValue) {
			observer.ObserveInt64(gauge, value, metric.WithAttributes(labels...))
		})
		return nil
	}, gauge))
	return func() { must(0, registration.Unregister()) }
}

// Label gives a measurement one label.
func Label(name, value string) metric.MeasurementOption {
	return metric.WithAttributes(attribute.String(name, value))
}

// must leaves an error to OpenTelemetry's handler: an instrument is usable even when it comes with one.
func must[T any](value T, err error) T {
	if err != nil {
		otel.Handle(err)
	}
	return value
}
