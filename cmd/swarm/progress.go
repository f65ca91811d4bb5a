package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is a bar on standard error. It shows nothing unless that is a terminal.
type progress struct{ bar *progressbar.ProgressBar }

const progressSteps = 1000

func newProgress(cmd *cobra.Command, label string) progress {
	file, isFile := cmd.ErrOrStderr().(*os.File)
	if !isFile || !term.IsTerminal(int(file.Fd())) {
		return progress{}
	}
	return progress{progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(file), progressbar.OptionSetDescription(label), progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetPredictTime(false), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())}
}

// set takes the share of the work that is done. A bar that cannot be drawn is no reason to stop the work.
func (p progress) set(done float64) {
	if p.bar != nil {
		_ = p.bar.Set(int(min(done, 1) * progressSteps))
	}
}

// clear takes the bar off the screen, whether or not the work was finished.
func (p progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
