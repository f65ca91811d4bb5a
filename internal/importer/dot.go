package importer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

const (
	// maxDOTBytes is lower than other files' limit, since the parser takes some 50 bytes for each.
	maxDOTBytes     = 32 << 20
	maxSubgraphs    = 100_000
	maxSubgraphNest = 64
)

type attributes map[string]string

func (a attributes) with(more []*ast.Attr) attributes {
	if len(more) == 0 {
		return a
	}
	merged := attributes{}
	maps.Copy(merged, a)
	for _, attr := range more {
		merged[strings.ToLower(unquote(attr.Key))] = unquote(attr.Val)
	}
	return merged
}

func unquote(id string) string {
	if len(id) >= 2 && id[0] == '"' {
		id = strings.ReplaceAll(id[1:len(id)-1], `\"`, `"`)
	}
	return strings.TrimSpace(id)
}

// dotScope is the defaults in force in a graph or subgraph.
type dotScope struct {
	node, edge attributes
	depth      int
}

type dotReader struct {
	*plan
	opts  Options
	graph *ast.Graph
	nodes map[*device]attributes
	// portless counts the edges so far that name no port, by their ends in order.
	portless map[[2]*device]int
}

var dotPosition = regexp.MustCompile(`^(\d+):\d+: error: `)

func readDOT(f File, opts Options) (*plan, error) {
	if len(f.Text) > maxDOTBytes {
		return nil, fmt.Errorf("%s: larger than the limit of %d MiB for DOT", f.Name, maxDOTBytes>>20)
	}
	if bytes.Count(f.Text, []byte("{")) > maxSubgraphs {
		return nil, fmt.Errorf("%s: more than the limit of %d subgraphs", f.Name, maxSubgraphs)
	}
	// A comment needs a line end, which the last line may lack.
	file, err := dot.ParseString(string(f.Text) + "\n")
	if err != nil {
		return nil, fmt.Errorf("%s:%.300s", f.Name, dotPosition.ReplaceAllString(err.Error(), "$1: not valid DOT: "))
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("%s: holds %d graphs, and a fabric is one", f.Name, len(file.Graphs))
	}
	name := unquote(file.Graphs[0].ID)
	if len(name) <= 1 { // "G" says nothing.
		name = stem(f.Name)
	}
	r := dotReader{newPlan(f.Name, "dot", name), opts, file.Graphs[0], map[*device]attributes{}, map[[2]*device]int{}}
	if _, err := r.statements(r.graph.Stmts, dotScope{}); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	for _, d := range r.devices {
		if strings.HasPrefix(d.name, "-") || strings.HasPrefix(d.name, ".") {
			return nil, fmt.Errorf("%s: DOT reads %q as a node of its own: put names and ports with dashes or dots in double quotes", f.Name, d.name)
		}
		a := r.nodes[d]
		d.labels = []string{a["function"], a["role"], a["tier"], a["layer"], a["type"], a["group"], a["label"]}
		d.platform = pick(a, "os", "platform")
		if address, _, _ := strings.Cut(a["mgmt_ip"], "/"); address != "" {
			d.aliases = []string{address}
		}
	}
	return r.plan, nil
}

// statements reads a graph's body and returns the nodes that it mentions.
func (r dotReader) statements(body []ast.Stmt, scope dotScope) (mentioned []port, err error) {
	if scope.depth++; scope.depth > maxSubgraphNest {
		return nil, fmt.Errorf("subgraphs nest more than %d deep", maxSubgraphNest)
	}
	for _, stmt := range body {
		var more []port
		switch s := stmt.(type) {
		case *ast.AttrStmt:
			switch s.Kind {
			case ast.NodeKind:
				scope.node = scope.node.with(s.Attrs)
			case ast.EdgeKind:
				scope.edge = scope.edge.with(s.Attrs)
			}
		case *ast.NodeStmt:
			more = []port{r.node(s.Node, scope)}
			r.nodes[more[0].device] = r.nodes[more[0].device].with(s.Attrs)
		case *ast.Subgraph:
			more, err = r.statements(s.Stmts, scope)
		case *ast.EdgeStmt:
			more, err = r.edges(s, scope)
		}
		if err != nil {
			return nil, err
		}
		mentioned = append(mentioned, more...)
	}
	return mentioned, nil
}

func (r dotReader) node(n *ast.Node, scope dotScope) port {
	name, label := unquote(n.ID), ""
	if n.Port != nil {
		label = unquote(n.Port.ID)
	} else if strings.Count(name, ":") == 1 { // Early PTM files quote node and port together.
		name, label, _ = strings.Cut(name, ":")
	}
	d := r.device(name)
	if _, known := r.nodes[d]; !known {
		r.nodes[d] = scope.node
	}
	return port{device: d, label: label}
}

// vertex returns the ports at one end of an edge: a node's, or one for each node of a subgraph.
func (r dotReader) vertex(v ast.Vertex, scope dotScope) ([]port, error) {
	if n, ok := v.(*ast.Node); ok {
		return []port{r.node(n, scope)}, nil
	}
	mentioned, err := r.statements(v.(*ast.Subgraph).Stmts, scope)
	var ports []port
	seen := map[*device]bool{}
	for _, e := range mentioned {
		if !seen[e.device] {
			seen[e.device], ports = true, append(ports, e)
		}
	}
	return ports, err
}

func (r dotReader) edges(s *ast.EdgeStmt, scope dotScope) (mentioned []port, err error) {
	attrs := scope.edge.with(s.Attrs)
	tails, err := r.vertex(s.From, scope)
	for to := s.To; to != nil && err == nil; to = to.To {
		var heads []port
		if heads, err = r.vertex(to.Vertex, scope); err == nil && len(r.cables)+len(tails)*len(heads) > maxCables {
			err = errTooManyCables
		}
		for i := 0; i < len(tails)*len(heads) && err == nil; i++ {
			err = r.edge(tails[i/len(heads)], heads[i%len(heads)], attrs)
		}
		mentioned, tails = append(mentioned, tails...), heads
	}
	return append(mentioned, tails...), err
}

func (r dotReader) edge(tail, head port, attrs attributes) error {
	tail.label = cmp.Or(tail.label, attrs["taillabel"])
	head.label = cmp.Or(head.label, attrs["headlabel"])
	edge := fmt.Sprintf("%s -- %s", tail, head)
	if strings.Contains(attrs["style"], "invis") {
		r.dropped.add("invisible edges, which only arrange the drawing", edge)
		return nil
	}
	if tail.label == "" && head.label == "" && r.repeats(tail.device, head.device) {
		r.dropped.add("cables listed twice", edge)
		return nil
	}
	wire, err := dotWire(attrs, r.opts)
	if tail.name == "" || head.name == "" {
		err = errors.New("a node has no name")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", edge, err)
	}
	return r.connect(tail, head, wire, r.source)
}

// repeats reports whether an edge with no ports is an earlier one again: the way back in a
// digraph, or any second edge in a strict graph.
func (r dotReader) repeats(tail, head *device) bool {
	forth, back := [2]*device{tail, head}, [2]*device{head, tail}
	r.portless[forth]++
	if r.graph.Strict {
		return r.portless[forth]+r.portless[back] > 1
	}
	return r.graph.Directed && r.portless[forth] <= r.portless[back]
}

func dotWire(attrs attributes, opts Options) (w fabric.Wire, err error) {
	if w.Capacity, err = speed(pick(attrs, speedKeys...), opts, 0); err != nil {
		return w, err
	}
	// A label may be anything, so it counts only if it is plainly a speed.
	if label := input.Rate(0); w.Capacity == 0 && label.UnmarshalText([]byte(attrs["label"])) == nil && label >= 1e8 {
		w.Capacity = label
	}
	if delay := pick(attrs, "delay", "latency"); delay != "" {
		err = w.Delay.UnmarshalText([]byte(delay))
	}
	return w, err
}
