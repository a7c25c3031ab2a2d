// Package linearizable defines an Analyzer that checks a concurrent type against its
// sequential specification.
//
// The directive names a plain type with some or all of the exported methods. Every history
// of a few concurrent calls of those must have the results of some order of the calls on it:
//
//	//verify:linearizable seqSource
//	type Source struct{ last atomic.Int64 }
//
//	func (s *Source) Next() int64 {
//		s.last.Add(1)
//		return s.last.Load() // two calls can both return 2
//	}
//
//	type seqSource struct{ last int64 }
//
//	func (s *seqSource) Next() int64 { s.last++; return s.last }
//
// The right form takes effect in one step:
//
//	func (s *Source) Next() int64 { return s.last.Add(1) }
//
// A claim that passes is checked up to the bounds that the flags set, and not proved.
// The report lists beside it the methods that are not checked.
package linearizable
