package importer

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/records"
)

// netboxTables are NetBox's CSV files, in both their import and their export layouts. The first that fits is taken.
var netboxTables = []struct {
	records.Layout
	read func(*inventory, *records.Table, string) error
}{
	{records.Layout{Required: []string{"side_a_device", "side_b_device"}, Columns: map[string][]string{
		"side_a_device": {"Device A", "Side A", "termination_a_device", "a_device"}, "side_b_device": {"Device B", "Side B", "termination_b_device", "b_device"},
		"side_a_name": {"Termination A", "termination_a_name", "Interface A", "Port A", "a_interface", "a_port"},
		"side_b_name": {"Termination B", "termination_b_name", "Interface B", "Port B", "b_interface", "b_port"},
		"side_a_type": {"termination_a_type"}, "side_b_type": {"termination_b_type"},
		"status": nil, "type": nil, "speed": {"capacity", "bandwidth"},
	}}, (*inventory).cableRow},
	{records.Layout{Required: []string{"termination_a_id", "termination_b_id"}, Columns: map[string][]string{"termination_a_id": nil, "termination_b_id": nil}},
		func(*inventory, *records.Table, string) error { return errOldExport }},
	{records.Layout{Required: []string{"device", "name", "rear_port"}, Columns: map[string][]string{
		"device": nil, "name": nil, "rear_port": nil, "rear_port_position": {"position"},
	}}, (*inventory).frontRow},
	{records.Layout{Required: []string{"device", "name"}, Columns: map[string][]string{
		"device": nil, "name": nil, "type": nil, "speed": {"Speed (Kbps)"}, "mgmt_only": {"Management only"}, "enabled": nil,
	}}, (*inventory).interfaceRow},
	// Hand-kept device lists often have stray cells at the end of a row.
	{records.Layout{Required: []string{"name", "role"}, Ragged: true, Columns: map[string][]string{
		"name": nil, "role": {"device_role"}, "status": nil, "site": nil, "platform": nil,
		"primary_ip": {"IP Address", "primary_ip4", "IPv4 Address"},
	}}, (*inventory).deviceRow},
}

func looksLikeNetBox(f File) bool {
	if isNetBoxJSON(f.Text) || slices.Contains([]string{".csv", ".tsv"}, strings.ToLower(filepath.Ext(f.Name))) {
		return true
	}
	_, _, err := openNetBoxTable(f)
	return !errors.Is(err, records.ErrNoHeader)
}

// openNetBoxTable returns f as the table that it is, with the index of that in netboxTables.
func openNetBoxTable(f File) (*records.Table, int, error) {
	var first error
	for i, kind := range netboxTables {
		t, err := records.NewTable(f.Name, bytes.NewReader(f.Text), kind.Layout, records.Locale{})
		if !errors.Is(err, records.ErrNoHeader) {
			return t, i, err
		}
		if first == nil {
			first = err
		}
	}
	return nil, 0, fmt.Errorf("%w; nor is it NetBox's devices (name, role), interfaces or front ports", first)
}

func readNetBox(files []File, opts Options) (*plan, error) {
	inv := newInventory(opts)
	var names []string
	for _, f := range files {
		err := inv.readFile(f)
		if errors.Is(err, records.ErrNoHeader) && len(files) > 1 {
			err = fmt.Errorf("%w; and only NetBox's files go together", err)
		}
		if err != nil {
			return nil, err
		}
		names = append(names, f.Name)
	}
	return inv.plan(strings.Join(names, ", "))
}

func (inv *inventory) readFile(f File) error {
	if isNetBoxJSON(f.Text) {
		_, err := inv.readPage(f.Name, f.Text)
		return err
	}
	t, kind, err := openNetBoxTable(f)
	if err != nil {
		return err
	}
	for t.Next() {
		if err := netboxTables[kind].read(inv, t, fmt.Sprint(f.Name, ":", t.Line())); err != nil {
			return t.Locate(err)
		}
	}
	return t.Err()
}

// cell is the current row's value in a column. NetBox's tables show a dash for none.
func cell(t *records.Table, column string) string {
	if text := t.Get(column); text != "—" && text != "-" {
		return text
	}
	return ""
}

func (inv *inventory) deviceRow(t *records.Table, origin string) error {
	inv.devices = append(inv.devices, netboxDevice{
		name: cell(t, "name"), role: cell(t, "role"), platform: cell(t, "platform"),
		status: cell(t, "status"), site: cell(t, "site"), address: cell(t, "primary_ip"), origin: origin,
	})
	return nil
}

func (inv *inventory) frontRow(t *records.Table, _ string) error {
	inv.fronts = append(inv.fronts, netboxFront{cell(t, "device"), cell(t, "name"), cell(t, "rear_port"), cell(t, "rear_port_position")})
	return nil
}

func (inv *inventory) interfaceRow(t *records.Table, _ string) error {
	kbps, err := t.Locale.Plain(cell(t, "speed"))
	if err != nil {
		return err
	}
	says := func(column string, words ...string) bool { return slices.Contains(words, records.Key(t.Get(column))) }
	return inv.addInterface(cell(t, "device"), cell(t, "name"), kbps, cell(t, "type"), says("mgmt_only", "true", "yes", "1"), says("enabled", "false", "no", "0"))
}

func (inv *inventory) cableRow(t *records.Table, origin string) (err error) {
	c := netboxCable{status: cell(t, "status"), origin: origin}
	for i, side := range []string{"side_a_", "side_b_"} {
		kind := cell(t, side+"type")
		if records.Key(t.Get("type")) == "power" {
			kind = "dcim.powerport"
		}
		if c.sides[i], err = terminations(cell(t, side+"device"), cell(t, side+"name"), kind); err != nil {
			return err
		}
	}
	if len(inv.cables) == maxCables {
		return errTooManyCables
	}
	c.speed, err = speed(cell(t, "speed"), inv.opts, 0)
	inv.cables = append(inv.cables, c)
	return err
}

// terminations splits one side of a cable. An export joins several ends with commas, and names each device once.
func terminations(devices, names, kind string) (ends []termination, err error) {
	if devices == "" && names == "" {
		return nil, nil
	}
	on, ports := strings.Split(devices, ","), strings.Split(names, ",")
	if len(ports) == 1 {
		return []termination{{devices, names, kind}}, nil
	}
	if len(on) != 1 && len(on) != len(ports) {
		return nil, fmt.Errorf("cannot tell which of the ports %q are on which of the devices %q: use the API", names, devices)
	}
	for i, name := range ports {
		ends = append(ends, termination{strings.TrimSpace(on[min(i, len(on)-1)]), strings.TrimSpace(name), kind})
	}
	return ends, nil
}
