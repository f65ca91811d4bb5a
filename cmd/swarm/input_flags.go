package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

var alertsConfig = section("alerts", pipeline.DefaultAlerts)

// localeFlags adds the flags that settle ambiguous dates and numbers. The locale is complete once the command runs.
func localeFlags(cmd *cobra.Command) *records.Locale {
	l, flags := &records.Locale{}, cmd.Flags()
	flags.Var(choice{&l.DateOrder, []string{"dmy", "mdy"}}, "date-order", "whether 03/04/2026 has the day or the month first")
	flags.Var(choice{&l.DecimalMark, []string{"point", "comma"}}, "decimal-mark", "the decimal mark in a table's numbers such as 1,500")
	flags.Func("timezone", "`zone` of times that name none, such as Europe/Berlin (default UTC)", func(name string) (err error) {
		l.Zone, err = time.LoadLocation(name)
		return err
	})
	return l
}
