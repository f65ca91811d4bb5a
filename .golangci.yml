version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, misspell, nolintlint, revive, sloglint, unconvert, unparam]
  settings:
    nolintlint: {require-explanation: true, require-specific: true}
    # The layers of docs/architecture.md. Each rule lists what its folder must not import.
    depguard:
      rules:
        library:
          files: ["**/pkg/**"]
          list-mode: lax
          allow: &syntax [github.com/swarm-rank/swarm/internal/syntax]
          deny:
            - &schemas {pkg: github.com/swarm-rank/swarm/schemas, desc: it is a higher layer}
            - &internal {pkg: github.com/swarm-rank/swarm/internal, desc: it is a higher layer}
            - &ingest {pkg: github.com/swarm-rank/swarm/ingest, desc: stages meet only through Kafka}
            - &rank {pkg: github.com/swarm-rank/swarm/rank, desc: stages meet only through Kafka}
            - &publish {pkg: github.com/swarm-rank/swarm/publish, desc: stages meet only through Kafka}
            - &testenv {pkg: github.com/swarm-rank/swarm/testenv, desc: it is a higher layer}
            - &deploy {pkg: github.com/swarm-rank/swarm/deploy, desc: it is a higher layer}
            - {pkg: github.com/segmentio/kafka-go, desc: the library knows no transport}
            - {pkg: github.com/redis, desc: the library knows no store}
        syntax: # the reading of text, which the library uses and does not export
          files: ["${base-path}/internal/syntax/**"]
          list-mode: lax
          allow: [github.com/swarm-rank/swarm/internal/syntax, github.com/swarm-rank/swarm/pkg/input]
          deny: [{pkg: github.com/swarm-rank/swarm, desc: it is a higher layer}]
        schemas:
          files: ["**/schemas/**"]
          list-mode: lax
          allow: *syntax
          deny: [*internal, *ingest, *rank, *publish, *testenv, *deploy]
        plumbing:
          files: ["${base-path}/internal/**", "!${base-path}/internal/services/**", "!$test"] # services is for tests alone
          deny: [*ingest, *rank, *publish, *testenv, *deploy]
        ingest:
          files: ["${base-path}/ingest/**", "!$test"]
          deny: [*rank, *publish, *testenv, *deploy]
        rank:
          files: ["${base-path}/rank/**", "!$test"]
          deny: [*ingest, *publish, *testenv, *deploy]
        publish:
          files: ["${base-path}/publish/**", "!$test"]
          deny: [*ingest, *rank, *testenv, *deploy]
        testenv:
          files: ["${base-path}/testenv/**"]
          deny: [*deploy]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
