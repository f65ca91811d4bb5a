# Each step of .ci/run is a target here. The long runs are at the end.
LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
TOOLS  := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/swarm/$(notdir $(LINTER))
# Where goroutines share state. The race detector makes the simulator ten times slower, so it is spared the rest.
RACY   := ./internal/stream ./internal/store ./internal/monitor ./internal/flows ./ingest/... ./rank ./publish

.PHONY: build test lint race e2e score deploy-check api faults services
.PHONY: bench accuracy performance replay-speed load faults-long loop-long fuzz api-snapshot dist install-check

build:
	go build -o bin/swarm ./cmd/swarm

test:
	go test ./...

lint: $(TOOLS)/golangci-lint
	go mod tidy -diff
	go vet ./...
	$(TOOLS)/golangci-lint run

$(TOOLS)/golangci-lint:
	GOBIN=$(TOOLS) go install $(LINTER)

race:
	go test -race $(RACY)
	go test -race -run 'OneSeed|Cancel' ./pkg/clp
	go test -race -run 'OneTrace|LoadGrows|NothingIsForgotten|PauseResume' ./cmd/swarm

# The end-to-end tests again, on Apache Kafka and Redis, and then with logins and TLS.
e2e:
	go run ./testenv/cmd/services go test -count=1 ./internal/stream ./internal/store ./ingest ./cmd/swarm
	SWARM_TEST_ACCESS=1 go test -count=1 -run TestAccess ./cmd/swarm

# The choices and estimates against real TCP.
score:
	go run ./testenv/accuracy testenv/truth/paper

deploy-check:
	deploy/check.sh

api:
	deploy/release/check-api.sh

faults:
	go run ./testenv/faults
	go run ./testenv/faults -planted

# Apache Kafka and Redis on loopback, until interrupted.
services:
	go run ./testenv/cmd/services

bench:
	go test -run '^$$' -bench . ./pkg/...

accuracy:
	go run ./testenv/accuracy -write docs/accuracy.md

performance:
	go run ./testenv/scale -write docs/performance.md

replay-speed:
	mkdir -p bin
	go test -run '^$$' -bench Replay -benchtime 1x ./cmd/swarm/internal/replay >bin/replay.out || { cat bin/replay.out; exit 1; }
	grep '^|' bin/replay.out | tee bin/replay.md
	sed -i -e '/<!-- speed -->/r bin/replay.md' -e '/<!-- speed -->/,/<!-- \/speed -->/{/^|/d}' docs/replay.md

load:
	go run ./testenv/load -write docs/reliability.md

faults-long:
	go run ./testenv/faults -faults 100 -reports 10000

loop-long:
	SWARM_TEST_SEEDS=2000 go test -run Random ./testenv/loop

FUZZTIME := 30s
fuzz:
	git grep -oE '^func Fuzz\w+' -- '*_test.go' | sed 's/:func / /' | while read -r file name; do \
		go test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x "./$$(dirname "$$file")" || exit 1; \
	done

api-snapshot:
	deploy/release/check-api.sh -write

dist:
	deploy/release/dist.sh

install-check:
	deploy/release/dist.sh "$$(go env GOOS)/$$(go env GOARCH)"
	deploy/release/check-install.sh
