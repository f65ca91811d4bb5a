package ranking

import (
	"crypto/sha256"
	"encoding/json"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/pkg/clp"
)

// Cache keeps samples between rankings, the healthy fabric's among them, under the hashes
// of the topology and the traffic and all else that they depend on. It holds those of the
// 2,048 networks used last, about 4 KB each for one failure. It is safe for concurrent use.
type Cache struct {
	samples *lru.Cache[digest, clp.Samples]
}

type digest [sha256.Size]byte

// NewCache returns an empty Cache.
func NewCache() *Cache {
	samples, _ := lru.New[digest, clp.Samples](2048) // only a size below 1 is refused
	return &Cache{samples}
}

func digestOf(parts ...any) digest {
	data, err := json.Marshal(parts)
	if err != nil {
		panic(err) // Options.Check has refused what JSON cannot hold
	}
	return sha256.Sum256(data)
}
