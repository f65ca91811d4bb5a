package importer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// apiChoice is a field that NetBox gives as a plain value or as an object, depending on its version.
type apiChoice string

func (c *apiChoice) UnmarshalJSON(data []byte) error {
	var object struct{ Value, Name, Address json.RawMessage }
	if json.Unmarshal(data, &object) == nil {
		data = []byte(cmp.Or(string(object.Value), string(object.Name), string(object.Address)))
	}
	var text string
	if json.Unmarshal(data, &text) != nil {
		text = string(data)
	}
	*c = apiChoice(text)
	return nil
}

type apiPort struct {
	Device, Name apiChoice
}

type apiTermination struct {
	Type   string  `json:"object_type"`
	Object apiPort `json:"object"`
}

// apiObject has the fields that matter of a device, a cable, an interface and a front port.
type apiObject struct {
	ID, Name, Status, Type, Device, Role, Platform, Speed apiChoice
	Site                                                  struct{ Name, Slug string }

	DeviceRole apiChoice `json:"device_role"`
	PrimaryIP  apiChoice `json:"primary_ip"`
	MgmtOnly   bool      `json:"mgmt_only"`
	Enabled    *bool     `json:"enabled"`
	RearPort   apiChoice `json:"rear_port"`
	Position   apiChoice `json:"rear_port_position"`

	A []apiTermination `json:"a_terminations"`
	B []apiTermination `json:"b_terminations"`
	// Before NetBox 3.3, a cable had one end a side.
	OldA     apiPort `json:"termination_a"`
	OldB     apiPort `json:"termination_b"`
	OldAType string  `json:"termination_a_type"`
	OldBType string  `json:"termination_b_type"`
}

func isNetBoxJSON(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && bytes.Contains(head(text), []byte(`"results"`))
}

// readPage adds one page of the API's answer, fetched or saved, and returns the address of the next.
func (inv *inventory) readPage(source string, data []byte) (next string, err error) {
	var page struct {
		Next    string
		Results []apiObject
	}
	if err := json.Unmarshal(data, &page); err != nil || page.Results == nil {
		return "", fmt.Errorf("%s: not a page of NetBox's API: %w", source, cmp.Or(err, errors.New("it has no results")))
	}
	for _, o := range page.Results {
		if err := inv.addObject(o); err != nil {
			return "", fmt.Errorf("%s: object %s: %w", source, o.ID, err)
		}
	}
	if len(inv.cables) > maxCables || len(inv.devices)+len(inv.interfaces)+len(inv.fronts) > 4*maxCables {
		return "", fmt.Errorf("%s: %w", source, errTooManyCables)
	}
	return page.Next, nil
}

func (inv *inventory) addObject(o apiObject) error {
	if o.OldAType != "" {
		o.A, o.B = []apiTermination{{o.OldAType, o.OldA}}, []apiTermination{{o.OldBType, o.OldB}}
	}
	switch {
	case o.A != nil || o.B != nil:
		c := netboxCable{status: string(o.Status), origin: "cable " + string(o.ID)}
		for i, side := range [][]apiTermination{o.A, o.B} {
			for _, t := range side {
				c.sides[i] = append(c.sides[i], termination{string(t.Object.Device), string(t.Object.Name), t.Type})
			}
		}
		inv.cables = append(inv.cables, c)
	case o.RearPort != "":
		inv.fronts = append(inv.fronts, netboxFront{string(o.Device), string(o.Name), string(o.RearPort), string(o.Position)})
	case o.Enabled != nil:
		return inv.addInterface(string(o.Device), string(o.Name), string(o.Speed), string(o.Type), o.MgmtOnly, !*o.Enabled)
	case o.Device == "":
		site := cmp.Or(o.Site.Slug, o.Site.Name)
		if strings.EqualFold(o.Site.Name, inv.opts.Site) {
			site = cmp.Or(o.Site.Name, site)
		}
		inv.devices = append(inv.devices, netboxDevice{
			name: string(o.Name), role: string(cmp.Or(o.Role, o.DeviceRole)), platform: string(o.Platform),
			status: string(o.Status), site: site, address: string(o.PrimaryIP), origin: "device " + string(o.ID),
		})
	}
	return nil
}
