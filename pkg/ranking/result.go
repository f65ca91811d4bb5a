package ranking

import "github.com/swarm-rank/swarm/pkg/fabric"

// ModelVersion changes whenever the same inputs may give another Result.
const ModelVersion = "1"

// Result is a ranking. Equal inputs give an equal Result, unless the deadline cuts it short.
type Result struct {
	Fabric       string `json:"fabric"`
	Comparator   string `json:"comparator"`
	Seed         uint64 `json:"seed"`
	ModelVersion string `json:"model_version"`
	// Ranking has the best first. It is empty only if every listed candidate was refused.
	Ranking []Entry   `json:"ranking"`
	Refused []Refusal `json:"refused"`
	// Reason says in one sentence why the first entry won.
	Reason string `json:"reason"`
	// Decided is what set the winner apart from the best entry that does not tie with it throughout.
	Decided Decider `json:"decided"`
	// Confidence is the probability that the winner beats the runner-up.
	Confidence float64 `json:"confidence"`
	// Healthy is the same fabric and traffic with nothing wrong.
	Healthy Impact `json:"healthy"`
	// Considered counts the candidates that were simulated, those of a search included.
	Considered int `json:"considered"`
	// DeadlineHit says that sampling stopped early, so this is only the best so far.
	DeadlineHit bool     `json:"deadline_hit"`
	Warnings    []string `json:"warnings"`
}

// Entry is one ranked candidate.
type Entry struct {
	Name        string              `json:"name"`
	Mitigations []fabric.Mitigation `json:"mitigations"`
	Impact
	// Standing marks the set that changing nothing leaves: see Incident.Standing.
	Standing bool `json:"standing"`
	// Changes counts the mitigations to add to what is in force, and to undo.
	Changes int `json:"changes"`
	// Gain is the share by which the entry is better than the standing set, on the first
	// scope and metric where they do not tie. It is negative if the entry is worse, 0 if
	// they tie throughout, and 1 if the standing set cuts a rack off.
	Gain float64 `json:"gain"`
	// Confidence is the probability that the entry beats the standing set. It is 0 for that set itself.
	Confidence float64 `json:"confidence"`
	// Penalty is the share by which the entry is worse than the winner, on the
	// scope and metric where it lost. It is 0 if it tied throughout.
	Penalty float64 `json:"penalty"`
	// Lost is where it lost to the winner.
	Lost Decider `json:"lost"`
}

// Impact is what flows see in one state of the network.
type Impact struct {
	// Metrics are fabric-wide, by name, such as fct_p99_s.
	Metrics map[string]Estimate `json:"metrics"`
	// Scopes has the failures' pods, then their lower switches. With very many
	// failures it keeps the scopes that decided and those that suffer most.
	Scopes []Scope `json:"scopes"`
	// Samples counts the (traffic, routing) samples behind each estimate.
	Samples int `json:"samples"`
}

// Scope is the metrics of the flows around a failure.
type Scope struct {
	// Name is "pod of C0" or "switch C0".
	Name    string              `json:"name"`
	Metrics map[string]Estimate `json:"metrics"`
}

// FabricScope is the name of the scope that holds every flow.
const FabricScope = "fabric"

// In returns the metrics of a scope by its name, or nil if the Impact has no such scope.
func (i Impact) In(scope string) map[string]Estimate {
	if scope == FabricScope {
		return i.Metrics
	}
	for _, s := range i.Scopes {
		if s.Name == scope {
			return s.Metrics
		}
	}
	return nil
}

// Estimate sums up a metric's composite distribution: its values over the samples.
// It is all zero if the scope has no flow of the metric's class.
type Estimate struct {
	Mean float64 `json:"mean"`
	// Low and High bound the mean, at the confidence of the Options.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// P5 to P95 are percentiles of the samples.
	P5  float64 `json:"p5"`
	P25 float64 `json:"p25"`
	P50 float64 `json:"p50"`
	P75 float64 `json:"p75"`
	P95 float64 `json:"p95"`
}

// Decider names what set two candidates apart. It is empty if they tied on
// every metric in every scope, so that changes and their kinds decided.
type Decider struct {
	Scope string `json:"scope"`
	// Metric is the name of the comparator's criterion: a metric's, or "linear".
	Metric string `json:"metric"`
}

// Refusal is a candidate that was not ranked.
type Refusal struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}
