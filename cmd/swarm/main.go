// Command swarm ranks mitigations for datacenter network failures, from files or as a Kafka pipeline.
//
// Each command lives in one file, which holds only flags and wiring.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// addCommands lists every command, under the heading that the help gives it.
func addCommands(root *cobra.Command) {
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("With nothing to set up", newDemoCommand(), newRankCommand(), newReplayCommand(), newTopologyCommand(), newTrafficCommand())
	group("The pipeline", newServeCommand(), newLoadCommand(), newSubmitCommand(), newStatusCommand(), newActionsCommand(),
		newRejectedCommand(), newPauseCommand(), newResumeCommand(), newApproveCommand())
	group("Measuring with real TCP", newEmulateCommand(), newCalibrateCommand())
	root.AddCommand(newVersionCommand())
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second one kills.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run executes one command line and returns its exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot(stdout)
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		fmt.Fprintln(stderr, "swarm: interrupted")
		return exitFailure
	}
	fmt.Fprintln(stderr, "swarm:", err)
	// Whatever cobra refuses before a command runs is wrong usage too.
	if errors.As(err, new(usageError)) || !errors.As(err, new(runError)) {
		fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}

func newRoot(stdout io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "swarm",
		Short: "Rank mitigations for datacenter network failures by their effect on flows",
		Long: `swarm estimates what each possible mitigation of a network failure would do to flow completion
times and throughput, and ranks them: once from files, or continuously as a Kafka pipeline.

Every flag can also be set as SWARM_NAME in the environment or as a key of the --config file.`,
		Example:       "  swarm demo\n  swarm rank --topology fabric.yaml --traffic traffic.yaml --incident incident.yaml",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().String(configFlag, "", "YAML or JSON `file` of settings")
	logs := addLogFlags(root.PersistentFlags())
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		logs.install(cmd) // Reading the config file may log, and may then change these flags.
		if err := bindSettings(cmd); err != nil {
			return runError{err}
		}
		logs.install(cmd)
		return nil
	}
	addCommands(root)
	root.SetOut(stdout) // the completion command takes its writer when it is made
	root.InitDefaultCompletionCmd()
	root.SetFlagErrorFunc(suggestFlag)
	root.SetVersionTemplate(versionLine())
	walk(root, func(cmd *cobra.Command) {
		explainArguments(cmd)
		classifyErrors(cmd)
		completeChoices(cmd)
	})
	return root
}

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		walk(child, visit)
	}
}
