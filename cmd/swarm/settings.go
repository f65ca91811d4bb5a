package main

import (
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const configFlag = "config"

type configKey struct{}

// bindSettings fills each flag that the command line left out from SWARM_*, or else from the config file.
func bindSettings(cmd *cobra.Command) error {
	if err := eachUnset(cmd.Flags(), setFromEnvironment); err != nil {
		return err
	}
	path, _ := cmd.Flags().GetString(configFlag)
	if path == "" {
		return nil
	}
	file, err := readConfig(path, flagNames(cmd.Root()))
	if err != nil {
		return err
	}
	cmd.SetContext(context.WithValue(cmd.Context(), configKey{}, file))
	return eachUnset(cmd.Flags(), file.set)
}

func eachUnset(flags *pflag.FlagSet, set func(flags *pflag.FlagSet, name string) error) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if err == nil && !flag.Changed && settable(flag.Name) {
			err = set(flags, flag.Name)
		}
	})
	return err
}

func settable(flag string) bool { return flag != "help" && flag != "version" }

func setFromEnvironment(flags *pflag.FlagSet, name string) error {
	variable := "SWARM_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
	value := os.Getenv(variable)
	if value == "" {
		return nil
	}
	if err := flags.Set(name, value); err != nil {
		return usagef("%s: %w", variable, err)
	}
	return nil
}
