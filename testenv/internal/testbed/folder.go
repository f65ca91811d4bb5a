package testbed

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

const topologyFile, trafficFile, truthFile = "topology.yaml", "traffic.yaml", "truth.json"

// Folder is ground truth on disk: topology.yaml, traffic.yaml, an incident for each case in cases/, and truth.json.
type Folder struct {
	Path   string
	Demand *traffic.Demand
	Truth  Truth
}

// Open reads a folder. One in which nothing has been measured yet has no cases.
func Open(path string) (*Folder, error) {
	topo, err := fabric.Load(filepath.Join(path, topologyFile))
	if err != nil {
		return nil, err
	}
	profile, err := traffic.Load(filepath.Join(path, trafficFile))
	if err != nil {
		return nil, err
	}
	f := &Folder{Path: path, Truth: Truth{Cases: map[string]Case{}}}
	if f.Demand, err = traffic.Bind(profile, topo); err != nil {
		return nil, err
	}
	name := filepath.Join(path, truthFile)
	data, err := plaintext.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return f, nil
	} else if err != nil {
		return nil, err
	}
	_, err = document.Decode(name, data, &f.Truth)
	return f, err
}

// Create opens a folder for adding to, and makes it if need be. It refuses one of another fabric or traffic.
func Create(path string, demand *traffic.Demand) (*Folder, error) {
	if err := os.MkdirAll(filepath.Join(path, "cases"), 0o755); err != nil {
		return nil, err
	}
	err := errors.Join(writeIfAbsent(filepath.Join(path, topologyFile), demand.Topology().Spec()),
		writeIfAbsent(filepath.Join(path, trafficFile), demand.Profile()))
	if err != nil {
		return nil, err
	}
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	if f.Demand.Topology().Hash() != demand.Topology().Hash() || f.Demand.Profile().Hash() != demand.Profile().Hash() {
		return nil, fmt.Errorf("%s holds another topology or traffic, and measurements of both would be mixed up", path)
	}
	return f, nil
}

func (f *Folder) casePath(name string) string { return filepath.Join(f.Path, "cases", name+".yaml") }

// Incident reads a case's file.
func (f *Folder) Incident(name string) (ranking.Incident, error) {
	return ranking.LoadIncident(f.casePath(name), f.Demand.Topology())
}

// AddIncident writes a case's file, and refuses to replace one that says something else.
func (f *Folder) AddIncident(name string, incident ranking.Incident) error {
	if err := writeIfAbsent(f.casePath(name), incident); err != nil {
		return err
	}
	stored, err := f.Incident(name)
	if err != nil {
		return err
	}
	have, _ := json.Marshal(stored) // incidents always marshal
	if want, _ := json.Marshal(incident); string(have) != string(want) {
		return fmt.Errorf("%s has other failures or candidates: give this incident's file another name", f.casePath(name))
	}
	return nil
}

// Add merges results into truth.json, which it replaces in one step.
func (f *Folder) Add(more Truth) error {
	f.Truth.Healthy = cmp.Or(more.Healthy, f.Truth.Healthy)
	maps.Copy(f.Truth.Cases, more.Cases)
	data, err := json.MarshalIndent(f.Truth, "", " ")
	if err != nil {
		return err
	}
	name := filepath.Join(f.Path, truthFile)
	if err := os.WriteFile(name+".new", append(data, '\n'), 0o644); err != nil {
		return err
	}
	return os.Rename(name+".new", name)
}

func writeIfAbsent(path string, value any) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	data, err := document.Encode(value)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}
