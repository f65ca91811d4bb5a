package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func open(t *testing.T) *Store {
	t.Helper()
	settings := services.ForTest(t)
	kafka, err := stream.Open(t.Context(), settings)
	check(t, err)
	t.Cleanup(kafka.Close)
	check(t, kafka.EnsureTopics(t.Context(), stream.Blobs))
	s, err := New(settings, kafka)
	check(t, err)
	t.Cleanup(s.Close)
	return s
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestBlobsOutliveRedis(t *testing.T) {
	topo, err := fabric.Load("../../testenv/truth/paper/topology.yaml")
	check(t, err)
	profile, err := traffic.Load("../../testenv/truth/paper/traffic.yaml")
	check(t, err)
	for name, damage := range map[string]func(s *Store, key string){
		"intact":  func(*Store, string) {},
		"flushed": func(s *Store, key string) { s.redis.Del(t.Context(), key) },
		"garbled": func(s *Store, key string) { s.redis.Set(t.Context(), key, "\x01junk", 0) },
		"down":    func(s *Store, _ string) { s.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			check(t, errors.Join(s.PutTopology(t.Context(), topo), s.PutTraffic(t.Context(), profile)))
			key := s.key("blob", "topology-"+topo.Hash())
			stored, _ := s.get(t.Context(), key)
			damage(s, key)
			damage(s, s.key("blob", "traffic-"+profile.Hash()))
			gotTopo, err := s.Topology(t.Context(), topo.Hash())
			check(t, err)
			gotProfile, err := s.Traffic(t.Context(), profile.Hash())
			check(t, err)
			if gotTopo.Hash() != topo.Hash() || gotProfile.Hash() != profile.Hash() {
				t.Error("a blob changed on the way")
			}
			if refilled, _ := s.get(t.Context(), key); name != "down" && !bytes.Equal(refilled, stored) {
				t.Error("Redis was not refilled")
			}
			if _, err := s.Topology(t.Context(), "nonesuch"); !errors.Is(err, ErrNoBlob) {
				t.Errorf("an unknown hash: got %v", err)
			}
		})
	}
}

// The files in testdata were written by the first release. Never regenerate them.
func TestStoredBlobsStayReadable(t *testing.T) {
	s := open(t)
	for _, kind := range []string{"topology", "traffic"} {
		blob, err := os.ReadFile("testdata/" + kind + ".v1")
		check(t, err)
		check(t, s.log.write(t.Context(), kind+"-old", blob))
	}
	topo, err := s.Topology(t.Context(), "old")
	check(t, err)
	profile, err := s.Traffic(t.Context(), "old")
	check(t, err)
	if topo.Name() != "paper" || len(topo.Spec().Links) != 16 || profile.FlowsPerSecond != 100 {
		t.Errorf("read fabric %q with %d links and %v flows a second", topo.Name(), len(topo.Spec().Links), profile.FlowsPerSecond)
	}
}

func TestAHalfWrittenBlobDoesNotHideTheWholeOne(t *testing.T) {
	s := open(t)
	blob := make([]byte, 5*chunkBytes+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(blob)
	torn := stream.Record{Topic: stream.Blobs, Key: []byte("big"), Value: []byte("torn")}
	torn.Headers.Set(chunkHeader, "0/2 abc")
	check(t, s.log.kafka.Write(t.Context(), torn))
	if _, err := s.log.read(t.Context(), "big"); !errors.Is(err, ErrNoBlob) {
		t.Fatalf("half a blob: got %v", err)
	}
	check(t, s.log.write(t.Context(), "big", blob))
	got, err := s.log.read(t.Context(), "big")
	if err != nil || !bytes.Equal(got, blob) {
		t.Errorf("got %d bytes of %d: %v", len(got), len(blob), err)
	}
}

func TestCheckpointIsWholeAndNeverGoesBack(t *testing.T) {
	s, ctx := open(t), t.Context()
	advance := func(saver *Saver, next int64, name, state string) {
		saver.Advance(next, state, map[string][]byte{name: []byte(state)})
		saver.Save(ctx)
	}
	expect := func(when string, next int64, seal string, states map[string][]byte) {
		t.Helper()
		if diff := cmp.Diff(Checkpoint{next, seal, states}, s.Checkpoint(ctx, 0)); diff != "" {
			t.Fatalf("%s (-want +got):\n%s", when, diff)
		}
	}
	zombie := s.NewSaver(0, s.Checkpoint(ctx, 0), false)
	advance(zombie, 9, "a", "a9")
	owner := s.NewSaver(0, s.Checkpoint(ctx, 0), true)
	advance(owner, 11, "b", "b11")
	advance(zombie, 10, "b", "b10")
	whole := map[string][]byte{"a": []byte("a9"), "b": []byte("b11")}
	expect("after the zombie woke", 11, "b11", whole)

	s.redis.Del(ctx, s.checkpointKey(0))
	owner.Save(ctx)
	expect("after a flush", 11, "b11", whole)

	s.redis.Del(ctx, s.checkpointKey(0))
	zombie.Save(ctx)
	advance(owner, 12, "a", "a12")
	expect("after a failover to an old copy", 12, "a12", map[string][]byte{"a": []byte("a12"), "b": []byte("b11")})

	advance(s.NewSaver(0, s.Checkpoint(ctx, 0), false), 1, "c", "c1")
	expect("on another log", 1, "c1", map[string][]byte{"c": []byte("c1")})
}
