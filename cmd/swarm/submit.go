package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/submit"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

func newSubmitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "submit FILE",
		Short: "Send incident reports, feedback or traffic profiles to the pipeline",
		Long: `Send the messages of a file, or of standard input if FILE is -, and return once Kafka has them.

The file is JSON, JSON Lines, YAML or an Avro container. Reports may be swarm's own, those of Alertmanager,
Grafana or gnmic, or the failures of an incident file as swarm rank reads it. A bad record is listed with
its line, the rest are sent, and the exit status is 1. A link that the fabric lacks shows in swarm rejected.`,
		Example: `  echo '{"id": "INC-1", "fabric": "paper", "status": "open", "kind": "loss", "link": ["C0", "B1"], "drop_rate": 0.05}' | swarm submit -
  swarm submit --fabric paper alerts.json
  swarm submit --topic feedback applied.json`,
		Args: cobra.ExactArgs(1),
	}
	var topic string
	settings, normaliser := pipelineFlags(cmd), normaliserFlags(cmd)
	topicFlags(cmd, settings)
	choiceVar(cmd.Flags(), &topic, "topic", "what the file holds", string(stream.Incidents), string(stream.Feedback), string(stream.Traffic))
	return limited(cmd, func(cmd *cobra.Command, args []string) error {
		name, file, err := openArgument(cmd, args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		kafka, err := stream.Open(cmd.Context(), *settings)
		if err != nil {
			return err
		}
		defer kafka.Close()
		s := submit.Submission{
			Name: name, Topic: stream.Topic(topic), Normaliser: new(normaliser()), Write: kafka.Write,
			OnBad: func(err error) { fmt.Fprintln(cmd.ErrOrStderr(), plaintext.Printable(err.Error())) },
		}
		if err := kafka.EnsureTopics(cmd.Context(), s.Topic); err != nil {
			return err
		}
		err = s.Read(cmd.Context(), file)
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %d sent, %d ignored, %d bad\n", kafka.Name(s.Topic), s.Sent, s.Ignored, s.Bad)
		switch {
		case err == nil && s.Bad > 0:
			return errors.New("the bad records were not sent")
		case err == nil && s.Sent+s.Ignored == 0:
			return fmt.Errorf("%s holds no message", name)
		}
		return err
	})
}
