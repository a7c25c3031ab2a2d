package correct

import (
	"cmp"
	"sync"
	"sync/atomic"
)

//verify:linearizable seqFirst
type First struct {
	once  sync.Once
	value atomic.Value
}

func (f *First) Offer(v int) int {
	f.once.Do(func() { f.value.Store(v) }) // bug: if f.value.Load() == nil { f.value.Store(v) }
	return f.value.Load().(int)
}

type seqFirst struct{ value *int }

func (f *seqFirst) Offer(v int) int {
	f.value = cmp.Or(f.value, &v)
	return *f.value
}
