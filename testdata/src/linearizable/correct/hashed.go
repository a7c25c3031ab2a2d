package correct

import (
	"hash/fnv"
	"slices"
	"sync"
)

//verify:linearizable seqNames
type Names struct {
	buckets [4]struct {
		mu    sync.Mutex
		names []string
	}
}

func (n *Names) Claim(name string) bool {
	h := fnv.New32a()
	h.Write([]byte(name))
	b := &n.buckets[h.Sum32()%4]
	b.mu.Lock()
	defer b.mu.Unlock() // bug: b.mu.Unlock()
	if slices.Contains(b.names, name) {
		return false
	}
	b.names = append(b.names, name)
	return true
}

type seqNames struct{ names []string }

func (n *seqNames) Claim(name string) bool {
	defer func() { n.names = append(n.names, name) }()
	return slices.Index(n.names, name) < 0
}
