package emulator

import (
	"bytes"
	"context"
	"crypto/sha256"
	_ "embed" // for the simulation's source
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

//go:embed ns3/fabric.cc
var ns3Source string

// Simulate carries out a plan of DCTCP flows in ns-3, for kernels that lack the protocol. It needs neither root nor a
// quiet machine, but c++, pkg-config and ns-3's development files (Debian: g++, pkgconf, libns3-dev).
func Simulate(ctx context.Context, plan Plan) (*Result, error) {
	if err := plan.check(); err != nil {
		return nil, err
	}
	for _, f := range plan.Flows {
		if f.Protocol != "dctcp" {
			return nil, fmt.Errorf("the ns-3 simulation runs dctcp only, not %s", f.Protocol)
		}
	}
	version, err := output(ctx, nil, "pkg-config", "--modversion", "ns3-internet")
	if err != nil {
		return nil, fmt.Errorf("find ns-3 (Debian: libns3-dev and pkgconf): %w", err)
	}
	result := &Result{Stack: "ns-" + string(bytes.TrimSpace(version))}
	program, err := buildSimulation(ctx, result.Stack)
	if err != nil {
		return nil, fmt.Errorf("build the ns-3 simulation: %w", err)
	}
	printed, err := output(ctx, planText(&plan), program)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(printed, result); err != nil {
		return nil, fmt.Errorf("read ns-3's result: %w", err)
	}
	return result, nil
}

// buildSimulation compiles once for each source and release of ns-3, into the user's cache.
func buildSimulation(ctx context.Context, release string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	program := filepath.Join(cache, "swarm", fmt.Sprintf("%s-%.8x", release, sha256.Sum256([]byte(ns3Source))))
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	if err := os.MkdirAll(filepath.Dir(program), 0o755); err != nil {
		return "", err
	}
	partial := fmt.Sprintf("%s.%d", program, os.Getpid())
	defer os.Remove(partial)
	_, err = output(ctx, strings.NewReader(ns3Source), "c++", "-std=c++17", "-O2", "-x", "c++", "-", "-o", partial,
		"-lns3-internet", "-lns3-virtual-net-device", "-lns3-network", "-lns3-core")
	if err != nil {
		return "", err
	}
	return program, os.Rename(partial, program)
}

func output(ctx context.Context, stdin io.Reader, name string, args ...string) ([]byte, error) {
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdin, cmd.Stderr = stdin, &stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w %s", filepath.Base(name), err, strings.TrimSpace(stderr.String()))
	}
	return out, nil
}

func planText(p *Plan) io.Reader {
	var text bytes.Buffer
	bit := map[bool]int{true: 1}
	fmt.Fprintln(&text, int64(p.Duration), int64(p.Interval), p.Seed, p.MSS, p.InitialWindow, int64(p.MinRTO), len(p.Links), len(p.Flows))
	for _, l := range p.Links {
		fmt.Fprintln(&text, 8e9/l.Rate, int64(l.Delay), int64(l.Buffer), int64(l.Mark), l.Drop, bit[l.Watch])
	}
	for _, f := range p.Flows {
		fmt.Fprintln(&text, int64(f.Start), f.Bytes, bit[f.Watch])
		for _, path := range [][]int{f.Data, f.Acks} {
			fmt.Fprintln(&text, len(path), strings.Trim(fmt.Sprint(path), "[]"))
		}
	}
	return &text
}
