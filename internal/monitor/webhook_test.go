package monitor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

// post returns the answer's status and what was written. It fails the test if the answer began before the write ended.
func post(t *testing.T, body string, kafka error) (status int, written []string) {
	t.Helper()
	answer := httptest.NewRecorder()
	Webhook(func(_ context.Context, values ...[]byte) error {
		if answer.Body.Len() > 0 {
			t.Error("answered before writing")
		}
		for _, v := range values {
			written = append(written, string(v))
		}
		return kafka
	}).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body)))
	return answer.Code, written
}

func TestWebhookAnswers(t *testing.T) {
	const message = `{"id": "1"}`
	for _, c := range []struct {
		body   string
		kafka  error
		status int
		want   []string
	}{
		{envelope, nil, http.StatusOK, []string{envelope}},
		{"\ufeff" + message + "\r\n" + message, nil, http.StatusOK, []string{message, message}},
		{"[{}, " + state(0, "up") + "]" + message, nil, http.StatusOK, []string{"[{}," + state(0, "up") + "]", message}},
		{message, errors.New("no broker"), http.StatusServiceUnavailable, []string{message}},
		{message + "\n{\"id\": ", nil, http.StatusBadRequest, nil},
		{"", nil, http.StatusBadRequest, nil},
		{"7", nil, http.StatusBadRequest, nil},
		{strings.Repeat(message, 1<<20), nil, http.StatusRequestEntityTooLarge, nil},
		{`{"id": "` + strings.Repeat("x", 1<<20) + `"}`, nil, http.StatusRequestEntityTooLarge, nil},
	} {
		if status, written := post(t, c.body, c.kafka); status != c.status || !slices.Equal(written, c.want) {
			t.Errorf("%.60q: got %d and %.200q", c.body, status, written)
		}
	}
}

func TestAStormIsSplitAndLosesNoAlert(t *testing.T) {
	alerts := make([]string, 10_000)
	for i := range alerts {
		alerts[i] = alert(fmt.Sprint("alertname=LinkDown switch=a port=e", i))
	}
	_, written := post(t, `{"status": "resolved", "alerts": [`+strings.Join(alerts, ",")+"]}", nil)
	r, resolved := newReader(t, ""), 0
	for _, value := range written {
		resolved += strings.Count(summary(read(t, r, value, epoch)), "resolved")
	}
	if resolved != len(alerts) || len(written) < 2 {
		t.Errorf("%d resolved alerts in %d records", resolved, len(written))
	}
}
