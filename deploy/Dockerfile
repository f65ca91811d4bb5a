# From the repository's root: docker build -f deploy/Dockerfile -t swarm .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -ldflags='-s -w' -o /swarm ./cmd/swarm

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /swarm /src/LICENSE /
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/swarm"]
CMD ["--help"]
