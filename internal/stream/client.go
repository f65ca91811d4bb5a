// Package stream is the one Kafka loop that every stage runs in, and the reads and writes around it.
//
// Delivery is at least once: a step marks an offset finished only after its output is durable, and
// only finished prefixes are committed. Faults that can pass are retried until the context ends, so
// any other error from this package needs an operator.
//
// Records travel by kafka-go's Client, not its Reader and Writer: the Reader hands out transaction
// markers as records and panics on empty batches, and the Writer waits on a timer to fill a batch.
package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

const (
	// requestTimeout is how long a frozen broker can hold one attempt.
	requestTimeout = 10 * time.Second
	firstBackoff   = 25 * time.Millisecond
	maxBackoff     = time.Second
	// warnEvery spaces the log lines about one lasting fault.
	warnEvery = 5 * time.Second
)

// Client reaches the topics of one pipeline. It is safe for concurrent use.
type Client struct {
	settings  pipeline.Settings
	api       *kafka.Client
	transport *kafka.Transport
	dialer    *kafka.Dialer
	// partitions holds each Topic's count as first seen, so that a key stays where it was.
	partitions sync.Map
}

// Open returns a client once a broker has answered. It does not retry, so that a wrong address or
// password fails at start.
func Open(ctx context.Context, settings pipeline.Settings) (*Client, error) {
	if len(settings.Kafka.Brokers) == 0 {
		return nil, errors.New("no Kafka broker is set")
	}
	transport, dialer, err := connect(settings.Kafka)
	if err != nil {
		return nil, err
	}
	api := &kafka.Client{Addr: kafka.TCP(settings.Kafka.Brokers...), Transport: transport, Timeout: requestTimeout}
	c := &Client{settings: settings, api: api, transport: transport, dialer: dialer}
	if err := c.Ping(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Ping asks a broker for an answer that no cache can give.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.api.ApiVersions(ctx, &kafka.ApiVersionsRequest{})
	if err == nil || len(c.settings.Kafka.Brokers) > 1 && c.anyBrokerAnswers(ctx) {
		return nil
	}
	return explain(err, c.settings.Kafka)
}

// anyBrokerAnswers asks each in turn. kafka-go settles for the first that accepts a connection,
// which a frozen broker does, and so does a load balancer in front of a dead one.
func (c *Client) anyBrokerAnswers(ctx context.Context) bool {
	transport, _, err := connect(c.settings.Kafka)
	if err != nil {
		return false
	}
	defer transport.CloseIdleConnections()
	return slices.ContainsFunc(c.settings.Kafka.Brokers, func(broker string) bool {
		alone := kafka.Client{Addr: kafka.TCP(broker), Transport: transport, Timeout: requestTimeout}
		_, err := alone.ApiVersions(ctx, &kafka.ApiVersionsRequest{})
		return err == nil
	})
}

// Close releases the connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Name returns a topic's name on the broker.
func (c *Client) Name(topic Topic) string {
	if name, ok := strings.CutPrefix(string(topic), foreignMark); ok {
		return name
	}
	return c.settings.Name(string(topic))
}

// refusals are the broker's answers that trying again cannot change.
var refusals = []error{
	kafka.TopicAuthorizationFailed, kafka.GroupAuthorizationFailed, kafka.ClusterAuthorizationFailed,
	kafka.SASLAuthenticationFailed, kafka.MessageSizeTooLarge, kafka.RecordListTooLarge, kafka.InvalidRecord,
	kafka.InvalidTopic, kafka.InvalidTimestamp, kafka.InvalidSessionTimeout, kafka.OffsetOutOfRange,
}

func refused(err error) bool {
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}

// retry is Retry for a Kafka request.
func retry(ctx context.Context, what string, attempt func() error) error {
	return Retry(ctx, what, func(err error) bool { return !refused(err) }, attempt)
}

// Retry repeats attempt while its error can pass. If ctx ends first, the error names the last cause too.
func Retry(ctx context.Context, what string, canPass func(error) bool, attempt func() error) error {
	var cause error
	warned := time.Now().Add(time.Second - warnEvery) // a fault that passes within a second is not news
	for backoff := firstBackoff; ; backoff = min(2*backoff, maxBackoff) {
		err := attempt()
		if err == nil {
			return nil
		}
		if !canPass(err) {
			return fmt.Errorf("%s: %w", what, err)
		}
		if ctx.Err() == nil {
			cause = err
			retries.Add(ctx, 1)
			if time.Since(warned) >= warnEvery {
				warned = time.Now()
				slog.WarnContext(ctx, "request failed; retrying", "request", what, "error", err)
			}
		}
		if !sleep(ctx, backoff) {
			if cause == nil {
				return fmt.Errorf("%s: %w", what, ctx.Err())
			}
			return fmt.Errorf("%s: %w (after: %w)", what, ctx.Err(), cause)
		}
	}
}

// sleep reports whether the whole time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
