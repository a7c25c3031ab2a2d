// Package store is unchanged: it declares that an index is locked before a log.
//
//verify:finiteblock
//verify:order Index.mu << Log.Mu
package store

import "sync"

// An Index is a set of keys.
type Index struct {
	mu   sync.Mutex
	keys []string
}

// A Log records changes. Mu guards the other fields.
type Log struct {
	Mu      sync.Mutex
	Records int
	Keys    int
}

// Insert adds key and records the change, in one step.
func (x *Index) Insert(key string, log *Log) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.keys = append(x.keys, key)

	log.Mu.Lock()
	defer log.Mu.Unlock()
	log.Records++
}

// Len returns the number of keys.
func (x *Index) Len() int {
	x.mu.Lock()
	defer x.mu.Unlock()
	return len(x.keys)
}
