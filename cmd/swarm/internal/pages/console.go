package pages

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// pageLength is how many decisions or rejected records the console lists at once.
const pageLength = 50

// Source is what the console reads.
type Source interface {
	Fabrics(ctx context.Context) ([]fold.Status, error)
	// Fabric fails with ingest.ErrUnknownFabric if there is none of the name.
	Fabric(ctx context.Context, name string) (fold.Status, error)
	Topology(ctx context.Context, hash string) (*fabric.Topology, error)
	// Decisions returns at most n of a fabric's, from a revision back, the newest first.
	Decisions(ctx context.Context, fabric string, revision int64, n int) ([]*schemas.Action, error)
	// Rejected returns at most n records, the newest first.
	Rejected(ctx context.Context, n int) ([]*schemas.Rejected, error)
}

// A view answers a query with the data of a page, which is also its JSON.
type view func(context.Context, url.Values) (title string, data any, err error)

// statusError is a request's own fault.
type statusError struct {
	error
	code int
}

type console struct{ Source }

// Console returns the handlers of the read-only console, by ServeMux pattern. Each page has its data under /api too.
func Console(source Source) map[string]http.Handler {
	c := console{source}
	routes := map[string]http.Handler{"GET /{$}": asPage("fabrics", c.fabrics)}
	for name, v := range map[string]view{"fabrics": c.fabrics, "fabric": c.fabric, "decision": c.decision, "rejected": c.rejected} {
		routes["GET /"+name], routes["GET /api/"+name] = asPage(name, v), asJSON(v)
	}
	return routes
}

func asPage(name string, v view) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		title, data, err := v(request.Context(), request.URL.Query())
		p, template := page{Title: title, API: "api/" + name + "?" + request.URL.Query().Encode(), Data: data}, name+".html"
		if err != nil {
			p.Title, p.Data, template = http.StatusText(statusOf(err)), err.Error(), "problem.html"
		}
		begin(w, "text/html; charset=utf-8", err)
		if err := render(w, template, p); err != nil {
			slog.WarnContext(request.Context(), "a page of the console was not sent", "page", name, "error", err)
		}
	}
}

func asJSON(v view) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		_, data, err := v(request.Context(), request.URL.Query())
		if d, ok := data.(*decision); ok {
			data = d.Action
		}
		if err != nil {
			data = map[string]string{"error": err.Error()}
		}
		begin(w, "application/json", err)
		_ = json.NewEncoder(w).Encode(data) // It fails only if the client has gone.
	}
}

func begin(w http.ResponseWriter, contentType string, err error) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(statusOf(err))
}

func statusOf(err error) int {
	switch own, isOwn := errors.AsType[statusError](err); {
	case err == nil:
		return http.StatusOK
	case isOwn:
		return own.code
	case errors.Is(err, ingest.ErrUnknownFabric):
		return http.StatusNotFound
	}
	return http.StatusServiceUnavailable
}

func (c console) fabrics(ctx context.Context, _ url.Values) (string, any, error) {
	all, err := c.Fabrics(ctx)
	return "Fabrics", map[string]any{"fabrics": all}, err
}

func (c console) rejected(ctx context.Context, _ url.Values) (string, any, error) {
	records, err := c.Rejected(ctx, pageLength)
	return "Rejected records", map[string]any{"rejected": append([]*schemas.Rejected{}, records...)}, err
}

// fabricPage is a fabric's state and a page of its history.
type fabricPage struct {
	fold.Status
	Decisions []*schemas.Action `json:"decisions"`
	// Older is the revision at which the next page starts, if there may be one.
	Older   int64    `json:"older,omitempty"`
	Picture *picture `json:"-"`
}

// locate finds the fabric that a query names, and the revision, which is the newest by default.
func (c console) locate(ctx context.Context, query url.Values) (status fold.Status, revision int64, err error) {
	if !query.Has("name") {
		return status, 0, statusError{errors.New("the query lacks name, the fabric's"), http.StatusBadRequest}
	}
	if query.Has("revision") {
		if revision, err = strconv.ParseInt(query.Get("revision"), 10, 64); err != nil || revision < 1 {
			return status, 0, statusError{fmt.Errorf("revision is %.40q: it must be a whole number from 1", query.Get("revision")), http.StatusBadRequest}
		}
	}
	status, err = c.Fabric(ctx, query.Get("name"))
	return status, cmp.Or(revision, status.Revision), err
}

// topology returns nil if the hash is of none that can be had. A page then does without its drawing.
func (c console) topology(ctx context.Context, hash string) *fabric.Topology {
	if hash == "" {
		return nil
	}
	topo, err := c.Topology(ctx, hash)
	if err != nil {
		slog.WarnContext(ctx, "the console cannot draw a fabric", "error", err)
		return nil
	}
	return topo
}

func (c console) fabric(ctx context.Context, query url.Values) (string, any, error) {
	status, revision, err := c.locate(ctx, query)
	if err != nil {
		return "", nil, err
	}
	decisions, err := c.Decisions(ctx, status.Fabric, revision, pageLength)
	if err != nil {
		return "", nil, err
	}
	p := fabricPage{Status: status, Decisions: append([]*schemas.Action{}, decisions...)}
	if len(decisions) == pageLength {
		p.Older = decisions[pageLength-1].Revision - 1
	}
	var failures []fabric.Failure
	for _, fault := range status.Faults {
		failures = append(failures, fault.Failure)
	}
	p.Picture = newPicture(c.topology(ctx, status.Topology), failures, status.InForce, status.InForce)
	return "Fabric " + status.Fabric, p, nil
}

func (c console) decision(ctx context.Context, query url.Values) (string, any, error) {
	status, revision, err := c.locate(ctx, query)
	if err != nil {
		return "", nil, err
	}
	found, err := c.Decisions(ctx, status.Fabric, revision, 1)
	if err != nil {
		return "", nil, err
	}
	if len(found) == 0 || query.Has("revision") && found[0].Revision != revision {
		return "", nil, statusError{fmt.Errorf("revision %d of %s has no decision: it was superseded, is still to come, or has left the topic", revision, status.Fabric), http.StatusNotFound}
	}
	return "Decision " + found[0].ID, newDecision(c.topology(ctx, found[0].Audit.Topology), found[0]), nil
}
