package publish

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/schemas"
)

// Policy is how far a ranking may steer the network.
type Policy struct {
	Mode   schemas.Mode `json:"mode"`
	Guards Guards       `json:"guards"`
}

// Guards are the guards' settings. docs/operating.md explains each.
type Guards struct {
	// Deadline is how long after its cause a revision may still be executed.
	Deadline input.Duration `json:"deadline"`
	// ExpiresAfter is how long an actuator may take to start on an action.
	ExpiresAfter input.Duration `json:"expires_after"`
	// MaxLogAge is how far behind the clock a fabric's log may be, as after an outage, and still be acted on.
	MaxLogAge input.Duration `json:"max_log_age"`
	// MaxEvidenceAge is how old a failure's last report may be and still justify a mitigation. The default outlasts
	// the 4 hours after which Alertmanager repeats an alert.
	MaxEvidenceAge input.Duration `json:"max_evidence_age"`
	// MinPaths is the share of its paths to the top tier that no step may take a rack below.
	MinPaths input.Share `json:"min_paths"`
	// MinGain and MinConfidence are how much, and how surely, a change must beat what is in force.
	MinGain       input.Share `json:"min_gain"`
	MinConfidence input.Share `json:"min_confidence"`
	// MinDwell is how long an undone mitigation stays undone, and MinDwellInForce how long an applied one stays applied,
	// unless a fault appears or worsens.
	MinDwell        input.Duration `json:"min_dwell"`
	MinDwellInForce input.Duration `json:"min_dwell_in_force"`

	RateLimit RateLimit `json:"rate_limit"`
	Breaker   Breaker   `json:"breaker"`
	// Protected lists devices that no mitigation may touch, by name, alias or a pattern such as border-*.
	Protected   []string `json:"protected"`
	Maintenance []Window `json:"maintenance"`
	// NeedApproval lists the kinds of mitigation that wait for swarm approve, for at most ApprovalExpiresAfter.
	NeedApproval         []fabric.Action `json:"need_approval"`
	ApprovalExpiresAfter input.Duration  `json:"approval_expires_after"`
}

// RateLimit allows a fabric so many actions that put something in force in any span of Per. Zero is no limit.
type RateLimit struct {
	Actions int            `json:"actions"`
	Per     input.Duration `json:"per"`
}

// Breaker trips after so many actions that put something in force, or so many that fail, within Per. Zero is no limit.
type Breaker struct {
	Actions  int            `json:"actions"`
	Failures int            `json:"failures"`
	Per      input.Duration `json:"per"`
}

// Window is a time when nothing is executed.
type Window struct {
	// Fabric is the one that it concerns. Absent, it concerns all.
	Fabric string    `json:"fabric,omitempty"`
	From   time.Time `json:"from"`
	Until  time.Time `json:"until"`
	// Every repeats the window, as in 7d.
	Every  input.Duration `json:"every,omitempty"`
	Reason string         `json:"reason,omitempty"`
}

// next returns the window's first occurrence that has not ended by now. It is zero if there is none.
func (w Window) next(now time.Time) (from, until time.Time) {
	if now.Before(w.Until) {
		return w.From.UTC(), w.Until.UTC()
	}
	if every := w.Every.Std(); every > 0 {
		shift := (now.Sub(w.Until)/every + 1) * every
		return w.From.Add(shift).UTC(), w.Until.Add(shift).UTC()
	}
	return time.Time{}, time.Time{}
}

// DefaultPolicy advises, with every guard at its default.
func DefaultPolicy() Policy {
	const minute, hour = input.Duration(60), input.Duration(3600)
	return Policy{Mode: schemas.Advise, Guards: Guards{
		Deadline: 5 * minute, ExpiresAfter: 5 * minute, MaxLogAge: hour, MaxEvidenceAge: 5 * hour,
		MinPaths: 0.25, MinGain: 0.05, MinConfidence: 0.8, MinDwell: 10 * minute,
		RateLimit: RateLimit{Actions: 10, Per: 10 * minute}, Breaker: Breaker{Actions: 30, Failures: 5, Per: hour},
		Protected: []string{}, Maintenance: []Window{},
		NeedApproval: []fabric.Action{fabric.MoveTraffic, fabric.DrainSwitch}, ApprovalExpiresAfter: hour,
	}}
}

// Check refuses a policy that cannot be followed.
func (p Policy) Check() error {
	if p.Mode != schemas.Advise && p.Mode != schemas.Execute {
		return fmt.Errorf("mode is %q: it must be advise or execute", p.Mode)
	}
	return document.At(p.Guards.Check(), "guards")
}

// Check refuses settings that would make a guard meaningless.
func (g Guards) Check() error {
	var errs []error
	require := func(ok bool, rule string, at ...any) {
		if !ok {
			errs = append(errs, document.At(fmt.Errorf("%v %s", at[0], rule), at...))
		}
	}
	const positive, share, notNegative = "must be above 0", "must be from 0 to 100%", "must not be negative"
	require(g.Deadline > 0, positive, "deadline")
	require(g.ExpiresAfter > 0, positive, "expires_after")
	require(g.MaxLogAge > 0, positive, "max_log_age")
	require(g.MaxEvidenceAge > 0, positive, "max_evidence_age")
	require(g.ApprovalExpiresAfter > 0, positive, "approval_expires_after")
	require(g.MinPaths >= 0 && g.MinPaths <= 1, share, "min_paths")
	require(g.MinGain >= 0 && g.MinGain <= 1, share, "min_gain")
	require(g.MinConfidence >= 0 && g.MinConfidence <= 1, share, "min_confidence")
	require(g.MinDwell >= 0, notNegative, "min_dwell")
	require(g.MinDwellInForce >= 0, notNegative, "min_dwell_in_force")

	counts := fmt.Sprintf("counts must be from 0 to %d, per a time above 0", schemas.MaxHistory)
	countable := func(n int) bool { return n >= 0 && n <= schemas.MaxHistory }
	require(countable(g.RateLimit.Actions) && g.RateLimit.Per > 0, counts, "rate_limit")
	require(countable(g.Breaker.Actions) && countable(g.Breaker.Failures) && g.Breaker.Per > 0, counts, "breaker")
	for i, pattern := range g.Protected {
		_, err := path.Match(pattern, "")
		require(err == nil && pattern != "", fmt.Sprintf("holds %q, which is neither a name nor a pattern", pattern), "protected", i)
	}
	for i, w := range g.Maintenance {
		require(!w.From.IsZero() && w.Until.After(w.From), "needs from and a later until", "maintenance", i)
		require(w.Every == 0 || w.Every.Std() > w.Until.Sub(w.From), "repeats before it ends, so it would never end", "maintenance", i, "every")
	}
	for i, kind := range g.NeedApproval {
		require(slices.Contains(applyOrder, kind), fmt.Sprintf("holds %q: the kinds are %v", kind, applyOrder), "need_approval", i)
	}
	return errors.Join(errs...)
}
