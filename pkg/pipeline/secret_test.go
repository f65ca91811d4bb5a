package pipeline

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestSettingsCanBePrintedWithoutTheirPasswords(t *testing.T) {
	login := Login{User: "rank", Password: "opensesame"}
	settings := Settings{Kafka: Kafka{Login: login}, Redis: Redis{Login: login, SentinelLogin: login}, SchemaRegistryLogin: login}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+[1]v %#[1]v %q", settings, login.Password)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "settings", settings, "password", login.Password)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "login", login, "password", login.Password)
	if strings.Contains(out.String(), string(login.Password)) || !strings.Contains(out.String(), login.User) {
		t.Error(out.String())
	}
}
