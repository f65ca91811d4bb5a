package checker

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"
)

func published(revision int, incidents, inForce, desired string) json.RawMessage {
	return fmt.Appendf(nil, `{"fabric":"f","revision":%d,"mode":"execute","incidents":[%s],"in_force":[%s],"desired":[%s]}`, revision, incidents, inForce, desired)
}

// sound has a late report, a bad record, an aborted one, a repeated action and a skipped revision.
func sound() History {
	at := func(offset int64) Origin { return Origin{"incidents", 0, offset} }
	report := func(offset int64, id, status string, second int64) Input {
		return Input{Origin: at(offset), Fabric: "f", ID: id, Status: status, Time: time.Unix(second, 0)}
	}
	first := published(1, `"a"`, "", `"x"`)
	return History{
		Inputs: []Input{
			report(0, "a", "open", 1), report(1, "b", "repaired", 3), report(2, "b", "open", 2),
			{Origin: at(3), Bad: true}, {Origin: at(4), Aborted: true},
		},
		Logged:   []Logged{{at(0), "a"}, {at(1), "b"}, {at(2), "b"}, {at(0), "a"}},
		Rejected: []Origin{at(3)},
		Actions:  []json.RawMessage{first, published(3, `"a"`, `"x"`, `"x"`), first},
	}
}

func TestEachRuleCanBreakAlone(t *testing.T) {
	if v := Check(sound()); len(v.Violations) > 0 || v.Reports != 3 || v.Open != 1 || v.Revisions != 2 || v.Repeats != 1 {
		t.Fatalf("a sound history: %+v", v)
	}
	add := func(actions ...json.RawMessage) func(*History) {
		return func(h *History) { h.Actions = append(h.Actions, actions...) }
	}
	for i, c := range []struct {
		rule   Rule
		damage func(*History)
	}{
		{Lost, func(h *History) { h.Logged = slices.Delete(h.Logged, 2, 3) }},
		{Lost, func(h *History) { h.Rejected = nil }},
		{Phantom, func(h *History) { h.Logged = append(h.Logged, Logged{h.Inputs[4].Origin, ""}) }},
		{Phantom, func(h *History) { h.Rejected = append(h.Rejected, h.Inputs[0].Origin) }},
		{Phantom, add(published(4, `"z"`, `"x"`, `"x"`), published(5, `"a"`, `"x"`, `"x"`))},
		{TwoActions, add(published(3, `"a"`, `"x"`, `"y"`))},
		{Backwards, add(published(2, `"a"`, `"x"`, `"x"`))},
		{Forgotten, add(published(4, `"a"`, "", `"x"`))},
		{WrongFinish, add(published(4, `"a","b"`, `"x"`, `"x"`))},
		{WrongFinish, func(h *History) { h.Actions = nil }},
	} {
		history := sound()
		c.damage(&history)
		if v := Check(history); len(v.Violations) != 1 || !v.Breaks(c.rule) {
			t.Errorf("case %d: want one breach of %s, got %v", i, c.rule, v.Violations)
		}
	}
}
