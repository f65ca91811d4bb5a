package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/stages"
	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

var (
	guardsConfig    = section("guards", func() publish.Guards { return publish.DefaultPolicy().Guards })
	lifecycleConfig = section("lifecycle", schemas.DefaultSettings)
)

// stageFlags adds the flags of the three stages. The function it returns joins them with the config file.
func stageFlags(cmd *cobra.Command) func() (stages.Config, error) {
	var mode, format string
	config, normaliser, options := stages.DefaultConfig(), normaliserFlags(cmd), rankingFlags(cmd)
	choiceVar(cmd.Flags(), &mode, "mode", "whether actions are for an actuator to carry out", string(schemas.Advise), string(schemas.Execute))
	choiceVar(cmd.Flags(), &format, "actions-format", "encoding of the actions topic", "json", "avro")
	cmd.Flags().IntVar(&config.Rank.MaxRankings, "max-rankings", config.Rank.MaxRankings, "fabrics that this process ranks at once")
	return func() (_ stages.Config, err error) {
		if config.Rank.MaxRankings < 1 {
			return config, usagef("--max-rankings must be at least 1")
		}
		config.Ingest.Lifecycle, config.Ingest.Normaliser, config.Ingest.Flows = lifecycleConfig(cmd), normaliser(), flowsConfig(cmd)
		config.Publish.Policy, config.Publish.Avro = publish.Policy{Mode: schemas.Mode(mode), Guards: guardsConfig(cmd)}, format == "avro"
		config.Rank.Ranking, err = options()
		return config, err
	}
}

// normaliserFlags adds the flags that say how inputs are read.
func normaliserFlags(cmd *cobra.Command) func() ingest.Normaliser {
	fabric, locale := cmd.Flags().String("fabric", "", "`name` of the fabric of messages that name none"), localeFlags(cmd)
	return func() ingest.Normaliser {
		return ingest.Normaliser{Fabric: cmp.Or(*fabric, alertsConfig(cmd).Fabric), Locale: *locale, Monitor: newMonitor(cmd, *locale)}
	}
}
