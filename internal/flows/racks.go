package flows

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
)

const maxPrefixes = 2_000_000

// Racks gives the address prefixes of each rack, by any name that a traffic file's pairs take:
// a ToR, a counted entry of servers or one server. An address belongs to its longest prefix.
type Racks map[string][]string

// Read adds a table with the columns prefix and rack.
func (racks Racks) Read(name string, text io.Reader) error {
	t, err := records.NewTable(name, text, records.Layout{
		Required: []string{"prefix", "rack"},
		Columns:  map[string][]string{"prefix": {"subnet", "cidr", "network", "address", "ip"}, "rack": {"tor", "switch", "leaf", "server", "name"}},
	}, records.Locale{})
	if err != nil {
		return err
	}
	n := 0
	for ; t.Next(); n++ {
		if _, err := parsePrefix(t.Get("prefix")); err != nil {
			return t.Locate(err)
		}
		if t.Get("rack") == "" {
			return t.Locate(errors.New("the prefix has no rack"))
		}
		if n == maxPrefixes {
			return t.Locate(fmt.Errorf("more than the limit of %d prefixes", maxPrefixes))
		}
		racks[t.Get("rack")] = append(racks[t.Get("rack")], t.Get("prefix"))
	}
	if n == 0 && t.Err() == nil {
		return fmt.Errorf("%s: no prefix is listed", name)
	}
	return t.Err()
}

func parsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return addr.Prefix(addr.BitLen())
	}
	prefix, err := netip.ParsePrefix(strings.TrimSpace(text))
	if err != nil {
		return prefix, fmt.Errorf("%.60q is not an address or a prefix such as 10.0.1.0/24", text)
	}
	return prefix.Masked(), nil
}

// prefixTable finds an address's rack.
type prefixTable struct {
	racks map[netip.Prefix]string
	// lengths has the prefixes' lengths, longest first.
	lengths []int
}

func newPrefixTable(racks Racks) (prefixTable, error) {
	t, lengths := prefixTable{racks: map[netip.Prefix]string{}}, map[int]bool{}
	for _, rack := range slices.Sorted(maps.Keys(racks)) {
		for _, text := range racks[rack] {
			prefix, err := parsePrefix(text)
			if other, taken := t.racks[prefix]; taken && other != rack {
				err = fmt.Errorf("%s belongs to %q too", prefix, other)
			} else if rack == "" {
				err = errors.New("a rack needs a name")
			}
			if err != nil {
				return t, document.At(err, "racks", rack)
			}
			t.racks[prefix], lengths[prefix.Bits()] = rack, true
		}
	}
	t.lengths = slices.Sorted(maps.Keys(lengths))
	slices.Reverse(t.lengths)
	return t, nil
}

func (t prefixTable) rack(addr netip.Addr) (string, bool) {
	for _, bits := range t.lengths {
		if prefix, err := addr.Prefix(bits); err == nil && t.racks[prefix] != "" {
			return t.racks[prefix], true
		}
	}
	return "", false
}
