package loop_test

import (
	"encoding/json"
	"testing"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/schemas"
)

// recording is a run's log, and each of its decisions with the job, as JSON.
type recording struct {
	events    []schemas.Event
	decisions []string
}

func (r *recording) event(e schemas.Event) { r.events = append(r.events, e) }

func (r *recording) decision(job schemas.Job, action schemas.Action) {
	r.decisions = append(r.decisions, asJSON([]any{job, action.Mode, action.Steps, action.Guards, action.Held, action.Reason}))
}

func asJSON(v any) string {
	text, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(text)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// throughAvro returns a message as the next stage would receive it.
func throughAvro[T any, M interface {
	*T
	schemas.Message
}](m M) T {
	var back T
	if err := schemas.Decode(must(schemas.Encode(m)), M(&back)); err != nil {
		panic(err)
	}
	return back
}

// checkRefold folds the log again as the unluckiest worker would: restarted from stored state before every event, and
// with every event but an operator's command delivered twice. The jobs and decisions must not change.
func (r *recording) checkRefold(t *testing.T, catalog schemas.Catalog) {
	t.Helper()
	var again recording
	var job *schemas.Job
	state := fold.New("lab")
	for _, event := range r.events {
		event = throughAvro(&event)
		for delivery := range 2 {
			if delivery > 0 && event.Command != nil {
				break
			}
			state = must(fold.Unmarshal(must(state.Marshal())))
			out := must(state.Apply(t.Context(), catalog, event))
			if delivery > 0 && (out.Job != nil || out.Decision != nil) {
				t.Fatalf("a duplicate had an effect: %s", asJSON(event))
			}
			if out.Decision != nil {
				again.decision(throughAvro(job), *out.Decision)
			}
			if out.Job != nil {
				job = out.Job
			}
		}
	}
	if len(again.decisions) != len(r.decisions) {
		t.Fatalf("the refold made %d decisions, not %d", len(again.decisions), len(r.decisions))
	}
	for i, want := range r.decisions {
		if got := again.decisions[i]; got != want {
			t.Fatalf("decision %d of the refold is\n%s\nnot\n%s", i, got, want)
		}
	}
}
