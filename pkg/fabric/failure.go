package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Kind is what went wrong.
type Kind string

// The kinds of failure.
const (
	// Loss drops a share of the packets on a link, in both directions, or in a switch.
	Loss Kind = "loss"
	// Capacity leaves a link a share of its rate.
	Capacity Kind = "capacity"
	// Down takes a link or a switch out.
	Down Kind = "down"
)

// Failure is one fault at one Place or, when it is poorly localised, at one of several Places.
type Failure struct {
	Kind Kind `json:"kind"`
	Place
	DropRate  input.Share `json:"drop_rate,omitempty"`
	Remaining input.Share `json:"remaining,omitempty"`
	Places    []Suspect   `json:"places,omitempty"`
}

// Suspect is a place where a failure may be.
type Suspect struct {
	Place
	Probability input.Share `json:"probability"`
}

// Key identifies a canonical failure by kind and place, so reports of one fault share it.
func (f Failure) Key() string {
	key := string(f.Kind) + f.Place.Key()
	for _, s := range f.Places {
		key += s.Key()
	}
	return key
}

// String describes the failure in words.
func (f Failure) String() string {
	where := f.Place.String()
	if len(f.Places) > 0 {
		where = fmt.Sprintf("one of %v", f.Places)
	}
	switch f.Kind {
	case Loss:
		return fmt.Sprintf("%s drops %.4g%% of packets", where, 100*float64(f.DropRate))
	case Capacity:
		return fmt.Sprintf("%s has %.4g%% of its capacity", where, 100*float64(f.Remaining))
	default:
		return fmt.Sprintf("%s is %s", where, f.Kind)
	}
}

// Check refuses what is wrong with a failure on any topology.
func (f Failure) Check() error {
	switch {
	case f.Kind != Loss && f.Kind != Capacity && f.Kind != Down:
		return document.At(fmt.Errorf("kind is %q: it must be loss, capacity or down", f.Kind), "kind")
	case f.Kind == Loss && !(f.DropRate > 0 && f.DropRate <= 1):
		return document.At(fmt.Errorf("drop_rate is %v: a loss needs one above 0 and at most 1, such as 0.05 or 5%%", float64(f.DropRate)), "drop_rate")
	case f.Kind == Capacity && !(f.Remaining > 0 && f.Remaining <= 1):
		return document.At(fmt.Errorf("remaining is %v: a capacity failure needs a share above 0 and at most 1 (with none left, the kind is down)", float64(f.Remaining)), "remaining")
	case f.Kind != Loss && f.DropRate != 0:
		return document.At(errors.New("drop_rate belongs to the kind loss"), "drop_rate")
	case f.Kind != Capacity && f.Remaining != 0:
		return document.At(errors.New("remaining belongs to the kind capacity"), "remaining")
	case (len(f.Places) > 0) == (len(f.Link) > 0 || f.Switch != ""):
		return errors.New("a failure needs one of link, switch and places")
	}
	return document.At(checkProbabilities(f.Places), "places")
}

func checkProbabilities(places []Suspect) error {
	total := 0.0
	for i, s := range places {
		if !(s.Probability > 0) {
			return document.At(errors.New("each place needs a probability above 0"), i)
		}
		total += float64(s.Probability)
	}
	// Three thirds are often written as 0.33 each.
	if len(places) > 0 && math.Abs(total-1) > 0.02 {
		return fmt.Errorf("the probabilities add up to %.3g, not 1", total)
	}
	return nil
}

// CheckFailure returns f in canonical form: with the topology's own names, and a link by its ends, the lower first.
func (t *Topology) CheckFailure(f Failure) (_ Failure, err error) {
	if err := f.Check(); err != nil {
		return f, err
	}
	if len(f.Places) == 0 {
		f.Place, err = t.checkFailedPlace(f.Kind, f.Place)
		return f, err
	}
	f.Places = slices.Clone(f.Places)
	for i, s := range f.Places {
		if f.Places[i].Place, err = t.checkFailedPlace(f.Kind, s.Place); err != nil {
			return f, document.At(err, "places", i)
		}
	}
	slices.SortStableFunc(f.Places, func(a, b Suspect) int { return cmp.Compare(a.Key(), b.Key()) })
	return f, nil
}

func (t *Topology) checkFailedPlace(kind Kind, p Place) (Place, error) {
	at, err := t.Find(p)
	if err != nil {
		return p, err
	}
	if kind == Capacity && at.Link == NoLink {
		return p, errors.New("a capacity failure is on a link: give link, or add port")
	}
	return t.placeOf(at), nil
}
