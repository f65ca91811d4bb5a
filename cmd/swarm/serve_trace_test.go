package main

import (
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/swarm-rank/swarm/internal/stream"
)

type span struct{ service, name, trace, parent string }

// spanReceiver is an OTLP/HTTP endpoint.
type spanReceiver struct {
	sync.Mutex
	byID map[string]span
}

func (r *spanReceiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var export collector.ExportTraceServiceRequest
	if body, err := io.ReadAll(request.Body); err != nil || proto.Unmarshal(body, &export) != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	r.Lock()
	defer r.Unlock()
	for _, process := range export.ResourceSpans {
		var service string
		for _, attribute := range process.Resource.Attributes {
			if attribute.Key == "service.name" {
				service = attribute.Value.GetStringValue()
			}
		}
		for _, scope := range process.ScopeSpans {
			for _, s := range scope.Spans {
				r.byID[hex.EncodeToString(s.SpanId)] = span{service, s.Name, hex.EncodeToString(s.TraceId), hex.EncodeToString(s.ParentSpanId)}
			}
		}
	}
}

func TestOneTraceCrossesThreeProcesses(t *testing.T) {
	const traceID, producerSpan = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	receiver := &spanReceiver{byID: map[string]span{}}
	endpoint := httptest.NewServer(receiver)
	defer endpoint.Close()
	s, config := newSite(t), quickConfig(t, "")
	var servers []served
	for _, name := range []string{"ingest", "rank", "publish"} {
		s.env = []string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + endpoint.URL, "OTEL_SERVICE_NAME=" + name}
		servers = append(servers, s.serve("--stages", name, "--config", config))
	}
	s.loadPaper()
	var headers stream.Headers
	headers.Set("traceparent", "00-"+traceID+"-"+producerSpan+"-01")
	s.produce(stream.Incidents, headers, lossReport("INC-1", "C0", "B1", 0.05))
	action, traceparent := s.covering("INC-1"), strings.Split(s.firstRecord(stream.Actions).Headers.Get("traceparent"), "-")
	for _, server := range servers {
		s.check(server.Stop()) // which sends the last spans
	}
	if len(traceparent) != 4 || traceparent[1] != traceID || action.Audit.TraceID != traceID {
		t.Fatalf("the action has the header %q and the trace id %q", traceparent, action.Audit.TraceID)
	}

	receiver.Lock()
	defer receiver.Unlock()
	var path []string
	for id := traceparent[2]; id != producerSpan; id = receiver.byID[id].parent {
		at, ok := receiver.byID[id]
		if !ok {
			t.Fatalf("the trace breaks after %q", path)
		}
		path = append(path, at.service+" "+strings.Replace(at.name, s.settings.Name(""), "", 1))
	}
	slices.Reverse(path)
	want := []string{
		"ingest process incidents", "ingest send events", "ingest process events", "ingest send jobs",
		"rank process jobs", "rank send rankings",
		"publish process rankings", "publish send events",
		"ingest process events", "ingest send decisions",
		"publish process decisions", "publish send actions",
	}
	if !slices.Equal(path, want) {
		t.Errorf("from the producer to the action:\n%s", strings.Join(path, "\n"))
	}
	var inRank strings.Builder
	for _, at := range receiver.byID {
		if at.trace == traceID && at.service == "rank" {
			inRank.WriteString(at.name + "\n")
		}
	}
	expectText(t, inRank.String(), "get\n", "set\n")
	if candidates := strings.Count(inRank.String(), "candidate"); candidates < len(action.Ranking) {
		t.Errorf("%d candidates, but the spans are:\n%s", len(action.Ranking), &inRank)
	}
}
