package schemas

import (
	"errors"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Settings is all that the fold depends on besides events. They enter the log as an event themselves, so folding it
// again gives the same revisions whatever the configuration has become.
type Settings struct {
	// AssumeApplied counts every executed action as applied at once, for actuators that never answer.
	AssumeApplied bool `json:"assume_applied"`
	// FeedbackTimeout is how long an action may go unanswered before its steps count as failed.
	FeedbackTimeout input.Duration `json:"feedback_timeout"`
	// RetryAfter is how long a failed step is left out. It doubles with each attempt.
	RetryAfter input.Duration `json:"retry_after"`
	// MaxAttempts is how often a step may fail before it waits for a repair or an operator.
	MaxAttempts int `json:"max_attempts"`
	// HoldDown is how long a mitigation stays after the fault that it hides is resolved. It doubles with each relapse.
	HoldDown input.Duration `json:"hold_down"`
	// MaxRelapses is how often a fault may come back before only a repair lifts its mitigation.
	MaxRelapses int `json:"max_relapses"`
	// EchoGrace is how long after we restore a link its link-down report may stay open before it is believed.
	EchoGrace input.Duration `json:"echo_grace"`
	// DriftThreshold is the change in traffic past which open failures are ranked again.
	DriftThreshold input.Share `json:"drift_threshold"`
	// Policy is a digest of the other stages' configuration. When it changes, open failures are ranked again.
	Policy string `json:"policy,omitempty"`
}

// DefaultSettings returns the settings of a fabric whose log has named none.
func DefaultSettings() Settings {
	const minute = input.Duration(60)
	return Settings{
		FeedbackTimeout: 5 * minute, RetryAfter: 10 * minute, MaxAttempts: 3,
		HoldDown: 30 * minute, MaxRelapses: 5, EchoGrace: 10 * minute, DriftThreshold: 0.1,
	}
}

// Check refuses settings that the fold cannot work with.
func (s Settings) Check() error {
	const year = 365 * 86400
	var errs []error
	require := func(ok bool, key, rule string) {
		if !ok {
			errs = append(errs, document.At(errors.New(key+" must be "+rule), key))
		}
	}
	duration := func(d input.Duration, key string) { require(d > 0 && d <= year, key, "above 0 and at most 365d") }
	duration(s.FeedbackTimeout, "feedback_timeout")
	duration(s.RetryAfter, "retry_after")
	duration(s.HoldDown, "hold_down")
	duration(s.EchoGrace, "echo_grace")
	require(s.MaxAttempts >= 1 && s.MaxAttempts <= 20, "max_attempts", "from 1 to 20")
	require(s.MaxRelapses >= 0 && s.MaxRelapses <= 20, "max_relapses", "from 0 to 20")
	require(s.DriftThreshold >= 0 && s.DriftThreshold <= 1, "drift_threshold", "from 0 to 100%")
	return errors.Join(errs...)
}
