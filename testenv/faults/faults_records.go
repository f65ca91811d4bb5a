//go:build unix

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/testenv/faults/internal/checker"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

func sendBadRecords(ctx context.Context, r *run) (string, error) {
	values := [][]byte{
		[]byte("not JSON"),
		[]byte(`{"id": "torn", "fabric": "f0", "sta`),
		[]byte("\xc3\x01unknown Avro fingerprint"),
		[]byte("\x00\x00\x00\x00\x07no registry"),
		bytes.Repeat([]byte("["), 900<<10),
		rig.Loss("f0", strings.Repeat("long", 200<<10), 0, 0, 0.05).JSON(),
		rig.Loss("f0", "rate-of-seven", 0, 0, 7).JSON(),
		rig.Loss("f0", "no-such-link", 99, 0, 0.05).JSON(),
	}
	for _, value := range values {
		r.monitor.send(ctx, r.monitor.producer, value, checker.Input{Bad: true})
	}
	return fired(len(values), "malformed or oversized records", nil) // the checker wants each among the rejected
}

// sendTransactions leaves commit and abort markers on the input topic. The aborted report must not count.
func sendTransactions(ctx context.Context, r *run) (string, error) {
	producer, err := r.Client(kgo.TransactionalID(r.Name("monitor")))
	if err != nil {
		return "", err
	}
	defer producer.Close()
	for _, end := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit} {
		if err := producer.BeginTransaction(); err != nil {
			return "", err
		}
		report := rig.Loss("f0", fmt.Sprint("committed-", end), 3, 2, 0.01+r.rand.Float64()/10)
		input := inputOf(report)
		input.Aborted = end == kgo.TryAbort
		r.monitor.send(ctx, producer, report.JSON(), input)
		if err := errors.Join(producer.Flush(ctx), producer.EndTransaction(ctx, end)); err != nil {
			return "", err
		}
	}
	return "one transaction aborted and one committed", nil
}
