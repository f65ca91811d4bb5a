package stream

import (
	"context"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/swarm-rank/swarm/internal/telemetry"
)

var (
	consumed   = telemetry.Counter("swarm.records.consumed", "Records that a step read, by topic.")
	produced   = telemetry.Counter("swarm.records.produced", "Records made durable, by topic.")
	expired    = telemetry.Counter("swarm.records.expired", "Records that retention removed before a step read them, by topic.")
	superseded = telemetry.Counter("swarm.records.superseded", "Jobs and rankings dropped or cancelled for a newer revision, by step.")
	retries    = telemetry.Counter("swarm.retries", "Requests to Kafka or the schema registry that failed and were tried again.")
	rebalances = telemetry.Counter("swarm.rebalances", "Assignments of partitions that this process received, by step.")
	processing = telemetry.Seconds("swarm.process.duration", "Time spent on one record, by step.")
	lag        = telemetry.Gauge("swarm.consumer.lag", "Records not yet finished in a partition that this process owns.")
)

// w3c is fixed rather than taken from the global propagator: the headers are part of the contract.
var w3c propagation.TraceContext

// Traced returns the record with the span of ctx as its parent.
func (r Record) Traced(ctx context.Context) Record {
	w3c.Inject(ctx, &r.Headers)
	return r
}

// Context returns ctx with the record's trace as the parent of new spans.
func (r Record) Context(ctx context.Context) context.Context { return w3c.Extract(ctx, &r.Headers) }

// sampled reads the lowest bit of the flags that end a traceparent, which is cheaper than parsing it.
func (r Record) sampled() bool {
	parent := r.Headers.Get("traceparent")
	return parent != "" && strings.ContainsRune("13579bdf", rune(parent[len(parent)-1]))
}

// Process runs work in a span that continues the record's trace, and passes that on to the outputs.
// The producer is the span's parent, not merely a link, so that an incident makes one trace.
func (p *Partition) Process(ctx context.Context, record Record, work func(context.Context) ([]Record, error)) ([]Record, error) {
	began := time.Now()
	ctx, span := telemetry.Start(record.Context(ctx), p.span, trace.WithSpanKind(trace.SpanKindConsumer))
	if span.IsRecording() {
		span.SetAttributes(p.client.spanAttributes(p.place, "process")...)
		span.SetAttributes(semconv.MessagingConsumerGroupName(p.client.settings.Name(p.step)), semconv.KafkaOffset(int(record.Offset)))
	}
	outputs, err := work(ctx)
	for i := range outputs {
		outputs[i] = outputs[i].Traced(ctx)
	}
	telemetry.End(span, err)
	processing.Record(ctx, time.Since(began).Seconds(), p.label)
	return outputs, err
}

// observeSend opens a span for each sampled record. The function it returns closes them.
func (c *Client) observeSend(ctx context.Context, to place, records []Record) func(error) {
	var spans []trace.Span
	for i, record := range records {
		if !record.sampled() {
			continue
		}
		sending, span := telemetry.Start(record.Context(context.Background()), "send "+c.Name(to.topic),
			trace.WithSpanKind(trace.SpanKindProducer), trace.WithAttributes(c.spanAttributes(to, "send")...))
		records[i], spans = record.Traced(sending), append(spans, span)
	}
	return func(err error) {
		for _, span := range spans {
			telemetry.End(span, err)
		}
		if err == nil {
			produced.Add(ctx, int64(len(records)), c.topicLabel(to.topic))
		}
	}
}

func (c *Client) spanAttributes(at place, operation string) []attribute.KeyValue {
	return []attribute.KeyValue{
		semconv.MessagingSystemNameKafka, semconv.MessagingOperationName(operation), semconv.MessagingOperationTypeKey.String(operation),
		semconv.MessagingDestinationName(c.Name(at.topic)), semconv.MessagingDestinationPartitionID(strconv.Itoa(at.partition)),
	}
}

// observeAssignment reports the partitions' lag until the function it returns is called.
func (c *Client) observeAssignment(ctx context.Context, step string, partitions []*Partition) (stop func()) {
	rebalances.Add(ctx, 1, stepLabel(step))
	return telemetry.Observe(lag, func(report func(int64, ...attribute.KeyValue)) {
		for _, p := range partitions {
			report(max(0, p.end.Load()-max(0, p.Finished())),
				attribute.String("step", step), attribute.String("topic", c.Name(p.topic)), attribute.Int("partition", p.partition))
		}
	})
}

func (c *Client) topicLabel(topic Topic) metric.MeasurementOption {
	return telemetry.Label("topic", c.Name(topic))
}

func stepLabel(step string) metric.MeasurementOption { return telemetry.Label("step", step) }
