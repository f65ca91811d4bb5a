package ranking

import (
	"errors"
	"fmt"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/transport"
)

// Simulator is the settings that Rank hands to the estimator: see clp.Options.
type Simulator struct {
	// Epoch and Window are derived from the fabric's round trips and rates when zero.
	Epoch  input.Duration `json:"epoch"`
	Window input.Duration `json:"window"`
	// Solver is exact or approximate.
	Solver    string `json:"solver"`
	Locality  bool   `json:"locality"`
	WarmStart bool   `json:"warm_start"`
	Downscale int    `json:"downscale"`
	Pipeline  bool   `json:"pipeline"`
	Queueing  bool   `json:"queueing"`
	// Tables replace the built-in transport tables of their protocols.
	Tables []TablesFile `json:"tables"`
}

const exactSolver, approximateSolver = "exact", "approximate"

func (s Simulator) check() error {
	var solver error
	if s.Solver != exactSolver && s.Solver != approximateSolver {
		solver = document.At(fmt.Errorf("solver is %q: it must be exact or approximate", s.Solver), "solver")
	}
	errs := []error{solver, notNegative("epoch", s.Epoch), notNegative("window", s.Window), notNegative("downscale", s.Downscale)}
	for i, file := range s.Tables {
		if file.Tables == nil {
			errs = append(errs, document.At(errors.New("name a file that swarm calibrate wrote"), "tables", i))
		}
	}
	return errors.Join(errs...)
}

func (o Options) estimator(metrics []clp.Metric) clp.Options {
	s := o.Simulator
	options := clp.Options{
		Seed: o.Seed, Metrics: metrics, RoutingSamples: o.RoutingSamples, Workers: o.Workers,
		Epoch: s.Epoch.Std(), Window: s.Window.Std(), Approximate: s.Solver == approximateSolver, WholeFabric: !s.Locality,
		ColdStart: !s.WarmStart, Downscale: s.Downscale, Pipeline: s.Pipeline, NoQueueing: !s.Queueing,
	}
	for _, file := range s.Tables {
		options.Tables = append(options.Tables, file.Tables)
	}
	return options
}

// TablesFile is transport tables, which a config file names by their path.
type TablesFile struct{ Tables *transport.Tables }

// UnmarshalText loads the file at a path.
func (f *TablesFile) UnmarshalText(path []byte) (err error) {
	f.Tables, err = transport.Load(string(path))
	return err
}

// MarshalText gives the tables' hash, since their content and not their path decides a Result.
func (f TablesFile) MarshalText() ([]byte, error) {
	if f.Tables == nil {
		return nil, nil
	}
	return []byte(f.Tables.Hash()), nil
}
