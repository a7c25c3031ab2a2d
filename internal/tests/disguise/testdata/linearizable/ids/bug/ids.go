// Package ids reads the counter again after adding to it.
package ids

import "sync/atomic"

//verify:linearizable seqSource // FALSE
type Source struct{ last atomic.Int64 }

func (s *Source) Next() int64 {
	s.last.Add(1)
	return s.last.Load()
}

type seqSource struct{ last int64 }

func (s *seqSource) Next() int64 {
	s.last++
	return s.last
}
