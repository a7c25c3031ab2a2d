// Package checkpoint proves that it keeps to the wait order that package store
// declares.
//
//verify:finiteblock
package checkpoint

import "finiteblock/contracts/twins/order_two_packages/fixed/store"

// Take empties the log and notes the size of the index in it.
func Take(index *store.Index, log *store.Log) {
	n := index.Len()
	log.Mu.Lock()
	defer log.Mu.Unlock()
	log.Records = 0
	log.Keys = n
}
