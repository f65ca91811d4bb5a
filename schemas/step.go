package schemas

import "github.com/swarm-rank/swarm/pkg/fabric"

// The actions of steps that undo a mitigation. A step that applies one has the mitigation's own action.
const (
	EnableLink    fabric.Action = "enable_link"
	ECMP          fabric.Action = "ecmp"
	UndrainSwitch fabric.Action = "undrain_switch"
	ReturnTraffic fabric.Action = "return_traffic"
)

var undos = map[fabric.Action]fabric.Action{
	fabric.DisableLink: EnableLink, fabric.WCMP: ECMP, fabric.DrainSwitch: UndrainSwitch, fabric.MoveTraffic: ReturnTraffic,
}

// Step is one change for an actuator to make. It names a state, not a toggle, so making it twice is harmless.
type Step struct {
	Action fabric.Action `json:"action"`
	fabric.Place
	To      []string        `json:"to,omitempty"`
	Weights []fabric.Weight `json:"weights,omitempty"`
	// Ends holds both ends of the link, or every port of the switch with the port that faces it next.
	Ends []End `json:"ends"`
	// Groups holds, for wcmp and ecmp, each switch whose uplinks will not all weigh the same once the whole action is
	// applied. They replace any set before. GroupsOmitted says that they were too many for a message.
	Groups        []Group `json:"groups,omitempty"`
	GroupsOmitted bool    `json:"groups_omitted,omitempty"`
	// Undo is the action that reverses this one, on the same place.
	Undo fabric.Action `json:"undo"`
}

// End is a port of a device. Port is empty where the topology names none.
type End struct {
	Device string `json:"device"`
	Port   string `json:"port"`
}

// Group is the weights of a switch's live uplinks.
type Group struct {
	Device string    `json:"device"`
	Hops   []NextHop `json:"hops"`
}

// NextHop is an uplink and its weight, from 1 to 100.
type NextHop struct {
	Port   string `json:"port"`
	Peer   End    `json:"peer"`
	Weight int    `json:"weight"`
}

// NewStep returns the step that applies m or undoes it, without its Ends and Groups.
func NewStep(m fabric.Mitigation, apply bool) Step {
	s := Step{Action: m.Action, Place: m.Place, To: m.To, Weights: m.Weights, Ends: []End{}, Undo: undos[m.Action]}
	if !apply {
		s.Action, s.Undo = s.Undo, s.Action
	}
	return s
}

// Applies reports whether the step puts its mitigation in force, rather than undoing it.
func (s Step) Applies() bool { return undos[s.Action] != "" }

// Mitigation is what the step applies or undoes.
func (s Step) Mitigation() fabric.Mitigation {
	m := fabric.Mitigation{Action: s.Undo, Place: s.Place, To: s.To, Weights: s.Weights}
	if s.Applies() {
		m.Action = s.Action
	}
	return m
}
