package correct

import (
	"container/heap"
	"sort"
	"sync"
)

type ints []int

func (h ints) Len() int { return len(h) }

func (h ints) Less(i, j int) bool { return h[i] < h[j] }

func (h ints) Swap(i, j int) { h[i], h[j] = h[j], h[i] }

func (h *ints) Push(v any) { *h = append(*h, v.(int)) }

func (h *ints) Pop() any {
	v, _ := (*seqStack)(h).Pop()
	return v
}

//verify:linearizable seqPriority
type Priority struct {
	mu    sync.Mutex
	items ints
}

func (p *Priority) Insert(v int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	heap.Push(&p.items, v) // bug: p.items.Push(v)
}

func (p *Priority) Min() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.items) == 0 {
		return -1
	}
	return heap.Pop(&p.items).(int)
}

type seqPriority struct{ seqQueue seqQueue[int] }

func (p *seqPriority) Insert(v int) {
	items := append(p.seqQueue.items, v)
	sort.Slice(items, func(i, j int) bool { return items[i] < items[j] })
	p.seqQueue.items = items
}

func (p *seqPriority) Min() int {
	if v, ok := p.seqQueue.Dequeue(); ok {
		return v
	}
	return -1
}
