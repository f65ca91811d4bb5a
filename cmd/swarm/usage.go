package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

// usageError is a mistake on the command line.
type usageError struct{ error }

// usagef returns an error that makes the process exit 2 and point to the help.
func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// runError comes from a command's own code rather than from cobra's parsing.
type runError struct{ error }

func (e runError) Unwrap() error { return e.error }

// classifyErrors marks what a command returns.
func classifyErrors(cmd *cobra.Command) {
	if runE := cmd.RunE; runE != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if err := runE(cmd, args); err != nil {
				return runError{err}
			}
			return nil
		}
	}
}

// explainArguments makes a group refuse an unknown subcommand, and a command say which arguments it takes.
func explainArguments(cmd *cobra.Command) {
	if cmd.HasSubCommands() {
		cmd.Args = suggestCommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	} else if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			switch {
			case check(cmd, args) == nil:
				return nil
			case len(args) == 0:
				return fmt.Errorf("an argument is missing: the usage is %s", cmd.UseLine())
			}
			return fmt.Errorf("unexpected argument %q: the usage is %s", args[len(args)-1], cmd.UseLine())
		}
	}
}

func suggestCommand(group *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, cmd := range group.Commands() {
		if !cmd.Hidden {
			names = append(names, cmd.Name())
		}
	}
	if near := document.Nearest(args[0], names); near != "" {
		return fmt.Errorf("unknown command %q; did you mean %q?", args[0], near)
	}
	return fmt.Errorf("unknown command %q", args[0])
}

func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if cmd.HasSubCommands() && cmd.Flags().NArg() > 0 { // The flag is that of a misspelt subcommand.
		return suggestCommand(cmd, cmd.Flags().Args())
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	if near := document.Nearest(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), names); near != "" {
		return fmt.Errorf("%w; did you mean --%s?", err, near)
	}
	return err
}
