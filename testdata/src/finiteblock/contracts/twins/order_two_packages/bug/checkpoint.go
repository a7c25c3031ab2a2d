// Package checkpoint was changed to read the index while it holds the log,
// against the order that package store declares. It can deadlock with Insert.
//
//verify:finiteblock
package checkpoint

import "finiteblock/contracts/twins/order_two_packages/bug/store"

// Take empties the log and notes the size of the index in it.
func Take(index *store.Index, log *store.Log) {
	log.Mu.Lock()
	defer log.Mu.Unlock()
	n := index.Len() // want `\(\*Index\)\.Len waits for the Unlock of x\.mu while it owes the Unlock of log\.Mu, against the declared order of Index\.mu`
	log.Records = 0
	log.Keys = n
}
