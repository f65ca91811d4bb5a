// Package measure runs real TCP through emulated links: it is what swarm emulate and swarm calibrate do.
// The kernel's TCP needs Linux, root and iproute2. Progress goes to slog's default logger.
package measure

import (
	"cmp"
	"fmt"
	"log/slog"

	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

// Stack says whose TCP runs.
type Stack struct {
	Name     string // "kernel", "ns-3", or "auto", the default: ns-3 for DCTCP and else the kernel
	Attempts int    // how often to try a run that stalls
}

func (s Stack) runner() (emulator.Runner, error) {
	run := map[string]emulator.Runner{"auto": emulator.ByProtocol, "kernel": emulator.Run, "ns-3": emulator.Simulate}[cmp.Or(s.Name, "auto")]
	if run == nil {
		return nil, fmt.Errorf("the stack is auto, kernel or ns-3, not %q", s.Name)
	}
	return emulator.Retrying(run, s.Attempts, func(err error) { slog.Warn("running again", "cause", err) }), nil
}

func logProgress(format string, args ...any) { slog.Info(fmt.Sprintf(format, args...)) }
