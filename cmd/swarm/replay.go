package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/pages"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/replay"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// topicMark starts an argument that names a Kafka topic.
const topicMark = "kafka:"

// replayer is swarm replay's settings.
type replayer struct {
	source     *fabricSource
	normaliser func() ingest.Normaliser
	ranking    func() (ranking.Options, error)
	pipeline   *pipeline.Settings
	env        *stage.Env // open once a topic has been read

	from, until, feedback, output string
	report                        *reportFile
	policies                      []string
	strict, symmetry              bool
}

func newReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay LOG...",
		Short: "Show what swarm and other policies would have done about old incidents",
		Long: `Replay runs a log through the production cores and guards on its own times, with an actuator that always
applies, and scores the result against the baselines, no action and what the log says was done.

A LOG is JSON Lines, CSV or an Avro container, gzipped or not; - for standard input; or kafka:TOPIC, which is
only read. Replaying swarm.events decides the live run's revisions again, and compares. Bad rows are listed
and left out, and the exit status is then 1.`,
		Example: `  swarm replay incidents.jsonl --topology topology.yaml --traffic traffic.yaml --report replay.html
  swarm replay kafka:swarm.events --kafka kafka-1:9092 --from 2026-10-01 --until 2027-01-01 --config swarm.yaml`,
		Args: cobra.MinimumNArgs(1),
	}
	r := &replayer{source: fabricFlags(cmd), normaliser: normaliserFlags(cmd), ranking: rankingFlags(cmd), pipeline: pipelineFlags(cmd)}
	flags := cmd.Flags()
	flags.Lookup("deadline").Hidden = true // A replay has none.
	flags.Lookup("fabric").Usage = "replay only the fabric of this `name`, and give that name to the topology and to rows that have none"
	flags.Lookup("traffic").Usage = "traffic `file`, in force until the log has another"
	flags.StringVar(&r.from, "from", "", "start at this `time`; earlier rows only say how things stood then (default: the first row)")
	flags.StringVar(&r.until, "until", "", "stop at this `time` (default: the last row)")
	flags.StringSliceVar(&r.policies, "policies", nil, "`names` or families to compare swarm with (default all: "+strings.Join(replay.Policies()[1:], ", ")+")")
	flags.BoolVar(&r.strict, "strict", false, "stop at the first bad row, and replay nothing")
	flags.BoolVar(&r.symmetry, "symmetry", true, "on a large fabric, rank once the failures that differ only in where they are")
	r.report = reportFlag(cmd, "the report")
	choiceVar(flags, &r.feedback, "feedback", "for swarm.events: decide on the live run's feedback, or afresh with every action applied", "recorded", "applied")
	choiceVar(flags, &r.output, "output", "form of the result", replay.Formats...)
	cmd.RunE = r.run
	return cmd
}

func (r *replayer) run(cmd *cobra.Command, sources []string) error {
	options, err := r.options(cmd)
	if err != nil {
		return err
	}
	log, err := r.newLog(cmd)
	if err != nil {
		return err
	}
	defer log.Close()
	defer func() {
		if r.env != nil {
			r.env.Close()
		}
	}()
	for _, source := range sources {
		if err := r.read(cmd, log, source); err != nil {
			return err
		}
	}
	if err := log.Check(cmd.Context()); err != nil {
		return err
	}
	if err := log.FirstBad(); err != nil && r.strict {
		return err
	}
	return r.play(cmd, log, options)
}

func (r *replayer) options(cmd *cobra.Command) (options replay.Options, err error) {
	options = replay.Options{Guards: guardsConfig(cmd), Lifecycle: lifecycleConfig(cmd), Afresh: r.feedback == "applied", Symmetry: r.symmetry}
	if options.Policies, err = replay.SelectPolicies(r.policies); err != nil {
		return options, usagef("--policies: %w", err)
	}
	if options.From, err = r.time("from", r.from); err != nil {
		return options, err
	}
	if options.Until, err = r.time("until", r.until); err != nil {
		return options, err
	}
	if r.until != "" && options.Until.Before(options.From) {
		return options, usagef("--until is before --from")
	}
	options.Ranking, err = r.ranking()
	return options, err
}

func (r *replayer) time(flag, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	at, err := records.Locale(r.normaliser().Locale).Time(text)
	if err != nil {
		return at, usagef("--%s: %w", flag, err)
	}
	return at, nil
}

func (r *replayer) newLog(cmd *cobra.Command) (_ *replay.Log, err error) {
	scene := replay.Scene{Normaliser: r.normaliser(), Only: cmd.Flags().Lookup("fabric").Value.String()}
	if !r.strict {
		scene.OnBad = func(row replay.BadRow) { fmt.Fprintln(cmd.ErrOrStderr(), row.Error()) }
	}
	r.source.topology.opts.Fabric = scene.Only
	if scene.Topology, scene.Traffic, err = r.source.load(cmd); err != nil {
		return nil, err
	}
	return replay.NewLog(scene)
}

func (r *replayer) read(cmd *cobra.Command, log *replay.Log, source string) (err error) {
	if topic, ok := strings.CutPrefix(source, topicMark); ok {
		if r.env == nil {
			if r.env, err = stage.Open(cmd.Context(), *r.pipeline); err != nil {
				return err
			}
		}
		return log.ReadTopic(cmd.Context(), r.env, topic)
	}
	name, file, err := openArgument(cmd, source)
	if err != nil {
		return err
	}
	defer file.Close()
	return log.Read(cmd.Context(), name, file)
}

func (r *replayer) play(cmd *cobra.Command, log *replay.Log, options replay.Options) error {
	if err := r.report.check(); err != nil {
		return err
	}
	output, bar := replay.NewOutput(r.output, cmd.OutOrStdout()), newProgress(cmd, "replaying")
	options.Progress = bar.set
	options.OnDecision = func(action *schemas.Action) error { bar.clear(); return output.Decision(action) }
	options.OnSpan = func(span *replay.Span) error { bar.clear(); return output.Span(span) }
	summary, err := replay.Run(cmd.Context(), log, options)
	bar.clear()
	if err == nil {
		err = output.Summary(summary)
	}
	if err == nil {
		err = r.report.write(func(w io.Writer) error { return pages.WriteReplay(w, summary) })
	}
	if err == nil && summary.BadRowCount > 0 {
		return fmt.Errorf("left out %s", words.Count(summary.BadRowCount, "bad row"))
	}
	return err
}
