package store

import (
	"context"
	"maps"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/swarm-rank/swarm/internal/telemetry"
)

// saveEvery is also how soon a flushed Redis has its checkpoints back.
const saveEvery = time.Second

// The fields of a checkpoint's hash.
const (
	nextField   = "next"
	sealField   = "seal"
	statePrefix = "fabric:"
)

// Checkpoint is the fold of one partition of the event log below an offset. It is one Redis key, so
// eviction or failover can make it absent or old, but never partial.
type Checkpoint struct {
	Next int64
	// Seal identifies the record before Next, to tell this log from another of the same name.
	Seal string
	// States holds each fabric's encoded state.
	States map[string][]byte
}

// Checkpoint returns a partition's checkpoint. If Redis has none or is down, Next is 0.
func (s *Store) Checkpoint(ctx context.Context, partition int) Checkpoint {
	var fields map[string]string
	_ = s.call(telemetry.Untraced(ctx), func(ctx context.Context) (err error) {
		fields, err = s.redis.HGetAll(ctx, s.checkpointKey(partition)).Result()
		return err
	})
	checkpoint := Checkpoint{Seal: fields[sealField], States: map[string][]byte{}}
	checkpoint.Next, _ = strconv.ParseInt(fields[nextField], 10, 64)
	for field, state := range fields {
		if name, ok := strings.CutPrefix(field, statePrefix); ok {
			checkpoint.States[name] = []byte(state)
		}
	}
	return checkpoint
}

func (s *Store) checkpointKey(partition int) string { return s.key("state", strconv.Itoa(partition)) }

// Saver keeps Redis's copy of one checkpoint up to date, off the fold's path.
type Saver struct {
	store *Store
	key   string
	// unusable is the seal of a stored checkpoint to replace, however far it claims to be.
	unusable string

	mu      sync.Mutex
	current Checkpoint
	changed map[string]int64 // the Next at which each state last changed
	saved   int64
}

// NewSaver continues from a checkpoint that was read. If that could not be used, it starts from nothing.
func (s *Store) NewSaver(partition int, read Checkpoint, used bool) *Saver {
	saver := &Saver{store: s, key: s.checkpointKey(partition), current: read, saved: read.Next, changed: map[string]int64{}}
	if !used {
		saver.unusable, saver.current, saver.saved = read.Seal, Checkpoint{States: map[string][]byte{}}, 0
	}
	return saver
}

// Advance takes the states that changed since the last call. All output below next must be durable,
// since whoever restores the checkpoint will not repeat it.
func (v *Saver) Advance(next int64, seal string, changed map[string][]byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.current.Next, v.current.Seal = next, seal
	maps.Copy(v.current.States, changed)
	for name := range changed {
		v.changed[name] = next
	}
}

// Run saves until ctx ends.
func (v *Saver) Run(ctx context.Context) {
	for ticks := time.Tick(saveEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			v.Save(ctx)
		}
	}
}

// Save sends what changed, or everything if Redis turns out to be further behind. It must not run
// beside Run. A failure is made up for by the next call.
func (v *Saver) Save(ctx context.Context) {
	_ = v.store.call(telemetry.Untraced(ctx), func(ctx context.Context) error {
		ok, err := v.send(ctx, v.saved)
		if err == nil && !ok {
			_, err = v.send(ctx, 0)
		}
		return err
	})
}

// saveScript applies the changes between two offsets, and returns 0 if the stored checkpoint is older
// than the first. It never moves a checkpoint back, so a repeat or a woken zombie changes nothing.
var saveScript = redis.NewScript(`
local from, to, seal, unusable = tonumber(ARGV[1]), ARGV[2], ARGV[3], ARGV[4]
if unusable ~= '' and redis.call('HGET', KEYS[1], 'seal') == unusable then redis.call('DEL', KEYS[1]) end
local stored = tonumber(redis.call('HGET', KEYS[1], 'next') or '0') or 0
if stored >= tonumber(to) then return 1 end
if stored < from then return 0 end
for i = 5, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
redis.call('HSET', KEYS[1], 'next', to, 'seal', seal)
return 1`)

func (v *Saver) send(ctx context.Context, from int64) (bool, error) {
	v.mu.Lock()
	to := v.current.Next
	args := []any{from, to, v.current.Seal, v.unusable}
	for name, state := range v.current.States {
		if from == 0 || v.changed[name] > from {
			args = append(args, statePrefix+name, state)
		}
	}
	v.mu.Unlock()
	ok, err := saveScript.Run(ctx, v.store.redis, []string{v.key}, args...).Bool()
	if ok {
		v.saved, v.unusable = to, ""
	}
	return ok, err
}
