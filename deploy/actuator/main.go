// Command actuator is the reference consumer of swarm.actions. It hands each step to a hook of yours, which changes
// the device, and reports back on swarm.feedback. docs/operating.md has the contract that it keeps.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/swarm-rank/swarm/internal/access"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

func main() {
	var settings pipeline.Settings
	brokers := flag.String("kafka", "127.0.0.1:9092", "the brokers, separated by commas")
	flag.StringVar(&settings.Prefix, "prefix", "swarm", "what the topics' names start with")
	fabric := flag.String("fabric", "", "the fabric to act on (required)")
	program := flag.String("hook", "", "the program that changes a device, such as deploy/actuator/linux-netns.sh (required)")
	state := flag.String("state", "", "the file that remembers the last action across restarts (required)")
	timeout := flag.Duration("hook-timeout", 30*time.Second, "how long one call of the hook may take")
	loadSecrets := access.KafkaFlags(flag.CommandLine, &settings.Kafka)
	flag.Parse()
	if *fabric == "" || *program == "" || *state == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	settings.Kafka.Brokers = strings.Split(*brokers, ",")

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	a, err := newActuator(*fabric, *state, programHook(*program, *timeout))
	if err == nil {
		_, err = exec.LookPath(*program)
	}
	if err == nil {
		err = loadSecrets()
	}
	if err == nil {
		err = serve(ctx, settings, a)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "actuator:", err)
		os.Exit(1)
	}
}

// serve acts on the fabric's actions, in order, until ctx ends. An offset is committed only once its feedback is durable.
func serve(ctx context.Context, settings pipeline.Settings, a *actuator) error {
	client, err := stream.Open(ctx, settings)
	if err != nil {
		return err
	}
	defer client.Close()
	if err := client.EnsureTopics(ctx, stream.Actions, stream.Feedback); err != nil {
		return err
	}
	handle := func(ctx context.Context, record stream.Record) ([]stream.Record, error) {
		var action schemas.Action
		if err := schemas.Decode(record.Value, &action); err != nil {
			slog.ErrorContext(ctx, "skipping an unreadable action", "partition", record.Partition, "offset", record.Offset, "error", err)
			return nil, nil
		}
		feedback, err := a.handle(ctx, action, time.Now())
		if err != nil || feedback == nil {
			return nil, err
		}
		value, err := json.Marshal(feedback)
		if err != nil {
			return nil, err
		}
		// It is written now rather than with the batch, so that a slow step does not delay the answers before it.
		return nil, client.Write(ctx, stream.Record{Topic: stream.Feedback, Key: []byte(action.Fabric), Value: value}.Traced(ctx))
	}
	return client.Run(ctx, stream.Step{Name: "actuator." + a.fabric, Topics: []stream.Topic{stream.Actions}, Handle: stream.Each(handle)})
}
