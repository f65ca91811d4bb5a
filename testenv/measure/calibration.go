package measure

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/calibrate"
)

// Calibration measures a congestion control's transport tables. Its fields are the flags of swarm calibrate.
type Calibration struct {
	Stack    Stack
	Protocol string
	Only     []string // some of "trips", "long" and "queue"; none means all
	Base     string   // file of the tables that Only leaves out; by default the built-in ones
	Effort   float64  // scales the number of runs, of which 1 takes ten minutes
	Seed     uint64
}

// Check reports a mistake that shows without reading any file.
func (c Calibration) Check() error {
	if !(c.Effort > 0 && c.Effort <= 1000) {
		return errors.New("--effort must be above 0 and at most 1000")
	}
	for _, name := range c.Only {
		if !slices.Contains(calibrate.Tables(), name) {
			return fmt.Errorf("--only takes %s, not %q", strings.Join(calibrate.Tables(), ", "), name)
		}
	}
	if c.Base != "" && len(c.Only) == 0 {
		return errors.New("--base needs --only")
	}
	return nil
}

// Run returns the content of a file of tables.
func (c Calibration) Run(ctx context.Context) ([]byte, error) {
	run, err := c.Stack.runner()
	if err := errors.Join(err, c.Check()); err != nil {
		return nil, err
	}
	options := calibrate.Options{Protocol: c.Protocol, Only: c.Only, Effort: c.Effort, Seed: c.Seed, Run: run, Log: logProgress}
	if len(c.Only) > 0 {
		base, err := c.baseTables()
		if err != nil {
			return nil, fmt.Errorf("--only needs the other tables: %w", err)
		}
		options.Base = base.Measurements()
	}
	tables, err := calibrate.Measure(ctx, options)
	if err != nil {
		return nil, err
	}
	return tables.Measurements().Encode()
}

func (c Calibration) baseTables() (*transport.Tables, error) {
	if c.Base == "" {
		return transport.Builtin(c.Protocol)
	}
	tables, err := transport.Load(c.Base)
	if err == nil && tables.Protocol != c.Protocol {
		return nil, fmt.Errorf("%s holds tables of %s, not %s", c.Base, tables.Protocol, c.Protocol)
	}
	return tables, err
}
