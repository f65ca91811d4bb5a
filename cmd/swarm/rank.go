package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/pkg/ranking"
)

func newRankCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rank",
		Short: "Rank the mitigations of one incident",
		Long: `Rank estimates what each candidate mitigation would do to flows, and prints them best first.
The candidates are those that the incident lists, or else the playbook's. It needs no Kafka or Redis.
The playbook and the estimator's own settings are in the ranking section of the --config file.`,
		Example: `  swarm rank --topology topology.yaml --traffic traffic.yaml --incident incident.yaml
  swarm rank --topology topology.yaml --traffic traffic.yaml --incident incident.yaml \
    --comparator priority:throughput_p5_bps,fct_p99_s --output json`,
		Args: cobra.NoArgs,
	}
	source := fabricFlags(cmd)
	incidentPath := cmd.Flags().String("incident", "", "incident `file`")
	options, wantsJSON, report := rankingFlags(cmd), outputFlag(cmd), reportFlag(cmd, "the ranking, with a drawing of the fabric,")
	require(cmd, "topology", "traffic", "incident")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := options()
		if err != nil {
			return err
		}
		topo, profile, err := source.load(cmd)
		if err != nil {
			return err
		}
		incident, err := ranking.LoadIncident(*incidentPath, topo)
		if err != nil {
			return err
		}
		if err := report.check(); err != nil {
			return err
		}
		bar := newProgress(cmd, "ranking")
		options.Progress = bar.set
		result, err := ranking.Rank(cmd.Context(), topo, profile, incident, options)
		bar.clear()
		if err != nil {
			return err
		}
		return errors.Join(printRanking(cmd, result, wantsJSON()), report.writeRanking(cmd, topo, profile, incident, result))
	}
	return cmd
}

// printRanking fails after printing if there was nothing to choose.
func printRanking(cmd *cobra.Command, result *ranking.Result, asJSON bool) (err error) {
	if asJSON {
		err = printJSON(cmd, result)
	} else {
		err = result.WriteTable(cmd.OutOrStdout())
	}
	if err == nil && len(result.Ranking) == 0 {
		return errors.New("every candidate was refused")
	}
	return err
}
