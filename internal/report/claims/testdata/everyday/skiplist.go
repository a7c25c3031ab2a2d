// Package skiplist has lists with several levels.
package skiplist

import (
	"cmp"
	"math/rand/v2"
	"sync"
	"sync/atomic"
)

// Each level is linked by a compare-and-swap.

const swappedLevels = 12

type swappedNode struct {
	key  uint64
	next [swappedLevels]atomic.Pointer[swappedNode]
}

type Swapped struct{ head swappedNode }

func (s *Swapped) find(key uint64, preds, succs *[swappedLevels]*swappedNode) bool {
	pred := &s.head
	for l := swappedLevels - 1; l >= 0; l-- {
		curr := pred.next[l].Load()
		for curr != nil && curr.key < key {
			pred = curr
			curr = pred.next[l].Load()
		}
		preds[l], succs[l] = pred, curr
	}
	return succs[0] != nil && succs[0].key == key
}

func (s *Swapped) Add(key uint64, h int) bool {
	var preds, succs [swappedLevels]*swappedNode
	n := &swappedNode{key: key}
	for {
		if s.find(key, &preds, &succs) {
			return false
		}
		n.next[0].Store(succs[0])
		if preds[0].next[0].CompareAndSwap(succs[0], n) {
			break
		}
	}
	for l := 1; l < h; l++ {
		for {
			n.next[l].Store(succs[l])
			if preds[l].next[l].CompareAndSwap(succs[l], n) {
				break
			}
			s.find(key, &preds, &succs)
		}
	}
	return true
}

//verify:lockfree
func (s *Swapped) Contains(key uint64) bool {
	var p, q [swappedLevels]*swappedNode
	return s.find(key, &p, &q)
}

// A new node leads back to its predecessor.

const returningLevels = 12

type returningNode struct {
	key  uint64
	next [returningLevels]atomic.Pointer[returningNode]
}

type Returning struct{ head returningNode }

func (s *Returning) find(key uint64, preds, succs *[returningLevels]*returningNode) bool {
	pred := &s.head
	for l := returningLevels - 1; l >= 0; l-- {
		curr := pred.next[l].Load()
		for curr != nil && curr.key < key {
			pred = curr
			curr = pred.next[l].Load()
		}
		preds[l], succs[l] = pred, curr
	}
	return succs[0] != nil && succs[0].key == key
}

func (s *Returning) Add(key uint64, h int) bool {
	var preds, succs [returningLevels]*returningNode
	n := &returningNode{key: key}
	for {
		if s.find(key, &preds, &succs) {
			return false
		}
		n.next[0].Store(preds[0])
		if preds[0].next[0].CompareAndSwap(succs[0], n) {
			break
		}
	}
	for l := 1; l < h; l++ {
		for {
			n.next[l].Store(succs[l])
			if preds[l].next[l].CompareAndSwap(succs[l], n) {
				break
			}
			s.find(key, &preds, &succs)
		}
	}
	return true
}

//verify:lockfree // FALSE
func (s *Returning) Contains(key uint64) bool {
	var p, q [returningLevels]*returningNode
	return s.find(key, &p, &q)
}

// Towers are slices of plain pointers, under a lock.

const lockedMaxLevel = 32

type lockedElement struct {
	key     float64
	forward []*lockedElement
}

type Locked struct {
	mu    sync.RWMutex
	head  *lockedElement
	level int
}

func lockedNewElement(key float64, level int) *lockedElement {
	return &lockedElement{key: key, forward: make([]*lockedElement, level)}
}

func NewLocked() *Locked { return &Locked{head: lockedNewElement(0, lockedMaxLevel), level: 1} }

func lockedRandomLevel() int {
	l := 1
	for rand.Float64() < 0.25 && l < lockedMaxLevel {
		l++
	}
	return l
}

func (s *Locked) Insert(key float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update := make([]*lockedElement, lockedMaxLevel)
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
		update[i] = x
	}
	level := lockedRandomLevel()
	if level > s.level {
		for i := s.level; i < level; i++ {
			update[i] = s.head
		}
		s.level = level
	}
	e := lockedNewElement(key, level)
	for i := 0; i < level; i++ {
		e.forward[i] = update[i].forward[i]
		update[i].forward[i] = e
	}
}

func (s *Locked) Delete(key float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update := make([]*lockedElement, lockedMaxLevel)
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
		update[i] = x
	}
	x = x.forward[0]
	if x == nil || x.key != key {
		return
	}
	for i := 0; i < s.level; i++ {
		if update[i].forward[i] != x {
			break
		}
		update[i].forward[i] = x.forward[i]
	}
	for s.level > 1 && s.head.forward[s.level-1] == nil {
		s.level--
	}
}

//verify:starvationfree
func (s *Locked) Has(key float64) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
	}
	x = x.forward[0]
	return x != nil && x.key == key
}

// It links the node before it reads the successor.

const earlyMaxLevel = 32

type earlyElement struct {
	key     float64
	forward []*earlyElement
}

type Early struct {
	mu    sync.RWMutex
	head  *earlyElement
	level int
}

func earlyNewElement(key float64, level int) *earlyElement {
	return &earlyElement{key: key, forward: make([]*earlyElement, level)}
}

func NewEarly() *Early { return &Early{head: earlyNewElement(0, earlyMaxLevel), level: 1} }

func earlyRandomLevel() int {
	l := 1
	for rand.Float64() < 0.25 && l < earlyMaxLevel {
		l++
	}
	return l
}

func (s *Early) Insert(key float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update := make([]*earlyElement, earlyMaxLevel)
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
		update[i] = x
	}
	level := earlyRandomLevel()
	if level > s.level {
		for i := s.level; i < level; i++ {
			update[i] = s.head
		}
		s.level = level
	}
	e := earlyNewElement(key, level)
	for i := 0; i < level; i++ {
		update[i].forward[i] = e
		e.forward[i] = update[i].forward[i]
	}
}

func (s *Early) Delete(key float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update := make([]*earlyElement, earlyMaxLevel)
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
		update[i] = x
	}
	x = x.forward[0]
	if x == nil || x.key != key {
		return
	}
	for i := 0; i < s.level; i++ {
		if update[i].forward[i] != x {
			break
		}
		update[i].forward[i] = x.forward[i]
	}
	for s.level > 1 && s.head.forward[s.level-1] == nil {
		s.level--
	}
}

//verify:starvationfree // FALSE
func (s *Early) Has(key float64) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	x := s.head
	for i := s.level - 1; i >= 0; i-- {
		for x.forward[i] != nil && x.forward[i].key < key {
			x = x.forward[i]
		}
	}
	x = x.forward[0]
	return x != nil && x.key == key
}

// Its search never descends.

const levelMaxLevel = 16

type levelNode[K cmp.Ordered, V any] struct {
	key  K
	val  V
	next []atomic.Pointer[levelNode[K, V]]
}

type Level[K cmp.Ordered, V any] struct {
	mu   sync.Mutex
	head *levelNode[K, V]
}

func NewLevel[K cmp.Ordered, V any]() *Level[K, V] {
	return &Level[K, V]{head: &levelNode[K, V]{next: make([]atomic.Pointer[levelNode[K, V]], levelMaxLevel)}}
}

func levelHeight() int {
	h := 1
	for h < levelMaxLevel && rand.IntN(4) == 0 {
		h++
	}
	return h
}

func (m *Level[K, V]) Put(k K, v V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var preds [levelMaxLevel]*levelNode[K, V]
	x := m.head
	for i := levelMaxLevel - 1; i >= 0; i-- {
		for n := x.next[i].Load(); n != nil && n.key < k; n = x.next[i].Load() {
			x = n
		}
		preds[i] = x
	}
	n := &levelNode[K, V]{key: k, val: v, next: make([]atomic.Pointer[levelNode[K, V]], levelHeight())}
	for i := range n.next {
		n.next[i].Store(preds[i].next[i].Load())
		preds[i].next[i].Store(n)
	}
}

//verify:lockfree // FALSE
func (m *Level[K, V]) Get(k K) (v V, ok bool) {
	x := m.head
	for level := levelMaxLevel - 1; level >= 0; {
		n := x.next[level].Load()
		switch {
		case n != nil && n.key < k:
			x = n
		case n != nil && n.key == k:
			return n.val, true
		default:
		}
	}
	return
}

// Each level has an order of its own.

const straightH = 2

type straightNode struct {
	next [straightH]atomic.Pointer[straightNode]
}

type Straight struct{ head *straightNode }

func NewStraight() *Straight { return &Straight{head: new(straightNode)} }

func (s *Straight) Add() {
	n := new(straightNode)
	p := s.head
	if q := p.next[0].Load(); q != nil {
		p = q
	}
	n.next[0].Store(p.next[0].Load())
	p.next[0].Store(n)
	n.next[1].Store(s.head.next[1].Load())
	s.head.next[1].Store(n)
}

//verify:lockfree
func (s *Straight) Walk(l int) {
	for x := s.head; x != nil; x = x.next[l].Load() {
	}
}

// The levels disagree, and the walk changes between them.

const zigzagH = 2

type zigzagNode struct {
	next [zigzagH]atomic.Pointer[zigzagNode]
}

type Zigzag struct{ head *zigzagNode }

func NewZigzag() *Zigzag { return &Zigzag{head: new(zigzagNode)} }

func (s *Zigzag) Add() {
	n := new(zigzagNode)
	p := s.head
	if q := p.next[0].Load(); q != nil {
		p = q
	}
	n.next[0].Store(p.next[0].Load())
	p.next[0].Store(n)
	n.next[1].Store(s.head.next[1].Load())
	s.head.next[1].Store(n)
}

//verify:lockfree // FALSE
func (s *Zigzag) Walk(l int) {
	for x := s.head; x != nil; x = x.next[l].Load() {
		l = 1 - l
	}
}

// A successor is linked back to the new node.

const turnedH = 4

type turnedNode struct {
	key  int
	next [turnedH]atomic.Pointer[turnedNode]
}

type Turned struct {
	head *turnedNode
	last atomic.Pointer[turnedNode]
}

func NewTurned() *Turned { return &Turned{head: new(turnedNode)} }

func (s *Turned) find(k int, preds *[turnedH]*turnedNode) {
	x := s.head
	for l := turnedH - 1; l >= 0; l-- {
		for n := x.next[l].Load(); n != nil && n.key < k; n = x.next[l].Load() {
			x = n
		}
		preds[l] = x
	}
}

func (s *Turned) Add(k, h int) {
	var preds [turnedH]*turnedNode
	s.find(k, &preds)
	n := &turnedNode{key: k}
	for l := 0; l < h; l++ {
		n.next[l].Store(preds[l].next[l].Load())
		preds[l].next[l].Store(n)
		q := n.next[l].Load()
		if q != nil {
			q.next[l].Store(n)
		}
	}
}

//verify:lockfree // FALSE
func (s *Turned) Has(k int) {
	var p [turnedH]*turnedNode
	s.find(k, &p)
}
