package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/stages"
	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/pkg/pipeline"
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
	config, alerts, locale, options := stages.DefaultConfig(), alertFlags(cmd), localeFlags(cmd), rankingFlags(cmd)
	choiceVar(cmd.Flags(), &mode, "mode", "whether actions are for an actuator to carry out", string(schemas.Advise), string(schemas.Execute))
	choiceVar(cmd.Flags(), &format, "actions-format", "encoding of the actions topic", "json", "avro")
	cmd.Flags().IntVar(&config.Rank.MaxRankings, "max-rankings", config.Rank.MaxRankings, "fabrics that this process ranks at once")
	return func() (_ stages.Config, err error) {
		if config.Rank.MaxRankings < 1 {
			return config, usagef("--max-rankings must be at least 1")
		}
		config.Ingest.Lifecycle, config.Ingest.Flows = lifecycleConfig(cmd), flowsConfig(cmd)
		if config.Ingest.Lifecycle.Policy != "" {
			return config, usagef("lifecycle.policy is not a setting: swarm works it out from the mode, the guards and the ranking")
		}
		config.Ingest.Alerts, config.Ingest.Locale = alerts(), pipeline.Locale(*locale)
		config.Publish.Policy, config.Publish.Avro = publish.Policy{Mode: schemas.Mode(mode), Guards: guardsConfig(cmd)}, format == "avro"
		config.Rank.Ranking, err = options()
		return config, err
	}
}

// normaliserFlags adds the flags that say how inputs are read.
func normaliserFlags(cmd *cobra.Command) func() ingest.Normaliser {
	alerts, locale := alertFlags(cmd), localeFlags(cmd)
	return func() ingest.Normaliser { return ingest.NewNormaliser(alerts(), pipeline.Locale(*locale)) }
}

// alertFlags adds --fabric. The function it returns joins it with the config file.
func alertFlags(cmd *cobra.Command) func() pipeline.Alerts {
	fabric := cmd.Flags().String("fabric", "", "`name` of the fabric of messages that name none")
	return func() pipeline.Alerts {
		alerts := alertsConfig(cmd)
		alerts.Fabric = cmp.Or(*fabric, alerts.Fabric)
		return alerts
	}
}
