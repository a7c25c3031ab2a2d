package proofs

import "sync/atomic"

// IDs gives concurrent callers what PlainIDs would give them one by one.
//
//verify:linearizable PlainIDs
type IDs struct{ last atomic.Int64 }

// Next returns a new number.
func (g *IDs) Next() int64 { return g.last.Add(1) }

// PlainIDs is the sequential specification of IDs.
type PlainIDs struct{ last int64 }

// Next returns a new number.
func (g *PlainIDs) Next() int64 {
	g.last++
	return g.last
}
