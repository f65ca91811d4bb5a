package emulator

import (
	"context"
	"errors"
	"slices"
)

// Runner carries out a plan. Run is one.
type Runner func(context.Context, Plan) (*Result, error)

// Retrying makes up to the given number of attempts at a run that stalls, and tells discarded of all but the last.
func Retrying(run Runner, attempts int, discarded func(error)) Runner {
	return func(ctx context.Context, plan Plan) (*Result, error) {
		for attempt := 1; ; attempt++ {
			result, err := run(ctx, plan)
			if !errors.Is(err, ErrStalled) || attempt >= attempts {
				return result, err
			}
			discarded(err)
		}
	}
}

// ByProtocol runs a plan in ns-3 if all its flows are DCTCP, which many kernels lack, and otherwise in the kernel.
func ByProtocol(ctx context.Context, plan Plan) (*Result, error) {
	if slices.ContainsFunc(plan.Flows, func(f Flow) bool { return f.Protocol != "dctcp" }) {
		return Run(ctx, plan)
	}
	return Simulate(ctx, plan)
}
