package monitor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"

	"github.com/swarm-rank/swarm/internal/records"
)

const (
	// maxValueBytes is the largest single message or alert that the webhook takes.
	maxValueBytes = 2 * chunkBytes
	// maxRequests bounds the bodies in memory. Further senders wait their turn.
	maxRequests = 16
)

var errBodyTooLarge = fmt.Errorf("the body is larger than the limit of %d MiB, or one message than %d KiB", records.MaxRecordBytes>>20, maxValueBytes>>10)

// Webhook passes the JSON messages of each request to write, which must return nil only once the values are durable.
// It answers 2xx only then, 5xx when the sender should try again, and 4xx when that would not help.
func Webhook(write func(ctx context.Context, values ...[]byte) error) http.Handler {
	busy := make(chan struct{}, maxRequests)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case busy <- struct{}{}:
			defer func() { <-busy }()
		case <-r.Context().Done():
			tryAgain(w, "too many requests are waiting for Kafka")
			return
		}
		values, err := readBody(r.Body)
		if _, cut := errors.AsType[*http.MaxBytesError](err); cut || errors.Is(err, errBodyTooLarge) {
			http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
			return
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if err := write(r.Context(), values...); err != nil {
			slog.WarnContext(r.Context(), "the webhook could not write to Kafka", "error", err)
			tryAgain(w, "Kafka did not confirm the records")
			return
		}
		fmt.Fprintf(w, "records written: %d\n", len(values))
	})
}

func tryAgain(w http.ResponseWriter, why string) {
	w.Header().Set("Retry-After", "5")
	http.Error(w, why+": send the request again", http.StatusServiceUnavailable)
}

func readBody(body io.Reader) ([][]byte, error) {
	text, err := records.Unpack("the body", body)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(text, records.MaxRecordBytes))
	if err != nil {
		return nil, err
	}
	if len(data) == records.MaxRecordBytes {
		return nil, errBodyTooLarge
	}
	values, err := split("body", bytes.NewReader(data))
	switch {
	case err != nil:
		return nil, err
	case len(values) == 0:
		return nil, errors.New("the body holds no JSON object")
	case slices.ContainsFunc(values, func(v []byte) bool { return len(v) > maxValueBytes }):
		return nil, errBodyTooLarge
	}
	return values, nil
}
