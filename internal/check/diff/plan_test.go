package diff

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const table = `package p
import "sync"
type store interface{ bump() }
type Table struct {
	mu sync.Mutex
	hits, misses int
	next store
}
func (t *Table) bump() { t.mu.Lock(); t.hits++; t.mu.Unlock() }
func (t *Table) Hit() { t.mu.Lock(); n := t.hits; t.hits = n + 1; t.mu.Unlock() }
func (t *Table) Forward() { t.next.bump() }
func (t *Table) Reset() { t.mu.Lock(); t.hits = 0; t.mu.Unlock() }
func (t *Table) Restart() { t.mu.Lock(); t.hits = 1; t.mu.Unlock() }
func (t *Table) Unlocked() { t.hits = 2 }
func (t *Table) Miss() { t.mu.Lock(); t.misses++; t.mu.Unlock() }
`

func TestOnePartnerStandsForItsLike(t *testing.T) {
	packages := load(t, table, strings.Replace(table, "n := t.hits;", "n := t.hits; t.mu.Unlock(); t.mu.Lock();", 1))
	for floor, want := range map[effort]map[string]bool{
		exact:   {"Hit": true, "Reset": true, "Restart": true, "Unlocked": true, "Miss": false},
		bounded: {"Hit": true, "Reset": true, "Restart": false, "Unlocked": true, "Miss": false},
	} {
		r := compare(t, packages, Options{floor: floor})
		for partner, runs := range want {
			if slices.Contains(r.Programs, "(*Table).Hit | (*Table)."+partner) != runs {
				t.Errorf("effort %d, partner %s: the programs are %q", floor, partner, r.Programs)
			}
		}
		if len(r.Added) == 0 || len(r.Gaps) > 0 || slices.Contains(r.Assumptions, standsForAll) != (floor == bounded) {
			t.Errorf("effort %d: %d sets, gaps %v, assumptions %q", floor, len(r.Added), r.Gaps, r.Assumptions)
		}
	}
}

func TestRenamesAndNewFieldsAreNoChange(t *testing.T) {
	after := strings.NewReplacer("bump", "count", "hits", "found", "mu sync", "name string; mu sync").Replace(table)
	old, new := modeltest.Load(t, table), modeltest.Load(t, after)
	r := compare(t, []Package{{old.Program, new.Program, rename.Between(old.Types, new.Types)}}, Options{})
	if len(r.Programs)+len(r.Gaps) > 0 {
		t.Errorf("programs %q, gaps %v", r.Programs, r.Gaps)
	}
}

const cache = `package p
import ("sync"; "time")
type Cache struct {
	mu sync.Mutex
	expires map[int]time.Time
	evicted int
}
func New() *Cache {
	c := &Cache{expires: map[int]time.Time{}}
	for range 16 {
		go func() {
			for range time.Tick(time.Second) {
				c.sweep()
			}
		}()
	}
	return c
}
func (c *Cache) Put(key int) { c.mu.Lock(); c.expires[key] = time.Now().Add(time.Minute); c.mu.Unlock() }
func (c *Cache) sweep() {
	c.mu.Lock()
	for key, at := range c.expires {
		if time.Now().After(at) {
			%s
			delete(c.expires, key)
			c.evicted++
		}
	}
	c.mu.Unlock()
}
`

// The change shows only to an entry that has expired, in a goroutine that a timer wakes.
func TestChangeInBackground(t *testing.T) {
	packages := load(t, fmt.Sprintf(cache, ""), fmt.Sprintf(cache, "c.mu.Unlock(); c.mu.Lock()"))
	for _, floor := range []effort{exact, least} {
		if r := compare(t, packages, Options{floor: floor}); len(r.Added) == 0 || len(r.Removed)+len(r.Gaps) > 0 {
			t.Errorf("effort %d: added%s\nremoved%s\ngaps %v", floor, spell(r.Added), spell(r.Removed), r.Gaps)
		}
	}
}

const box = `package p
import "sync/atomic"
type Box struct { data int; ready atomic.Bool }
func (b *Box) fill() { b.data = 1 }
func (b *Box) publish() { b.ready.Store(true) }
func Put(b *Box, done chan int) { %s; %s }
`

// No program calls Put, which touches nothing by itself.
func TestUnrunChangeOfOrderIsGap(t *testing.T) {
	for _, signal := range []string{"b.publish()", "close(done)"} {
		r := compare(t, load(t, fmt.Sprintf(box, "b.fill()", signal), fmt.Sprintf(box, signal, "b.fill()")), Options{})
		if len(r.Gaps) != 1 || r.Gaps[0].Name != "Put" {
			t.Errorf("%s: gaps %v", signal, r.Gaps)
		}
	}
}

func TestUnrollingIsThatOfTheRuns(t *testing.T) {
	packages := load(t, table, strings.Replace(table, "n + 1", "n + 2", 1))
	for floor, want := range map[effort]int{exact: 4, least: 2} {
		if r := compare(t, packages, Options{Unroll: 4, floor: floor}); r.LeastUnroll != want || r.MostUnroll != want {
			t.Errorf("effort %d: the unrolling is from %d to %d", floor, r.LeastUnroll, r.MostUnroll)
		}
	}
}

const registry = `package p
import "sync"
type Registry struct { mu sync.Mutex; items map[int]int }
func New() *Registry { return &Registry{items: map[int]int{}} }
func (r *Registry) Add(key int) { r.mu.Lock(); r.items[key]++; r.mu.Unlock() }
func (r *Registry) Count() (n int) { r.mu.Lock(); defer r.mu.Unlock(); n = len(r.items); %s; return n }
`

func TestUnmatchedStatementIsListedOnce(t *testing.T) {
	r := compare(t, load(t, fmt.Sprintf(registry, ""), fmt.Sprintf(registry, "for k := range 3 { n += r.items[k] }")), Options{})
	listed := 0
	for _, u := range r.Unmatched {
		listed += points(1, strings.HasPrefix(u.Variable, "items"))
	}
	if listed != 1 {
		t.Errorf("unmatched: %v", r.Unmatched)
	}
}

// No run gets to the write in the select, so the program is tried again on unknown values.
func TestExtraScenariosRepeatNoSet(t *testing.T) {
	const driver = `package p
var x, y int
func Run() {
	go func() { %s; select { case <-make(chan int): y = 2; default: } }()
	go func() { if y == 1 { println(x) } }()
}
`
	packages := load(t, fmt.Sprintf(driver, "x = 1; y = 1"), fmt.Sprintf(driver, "y = 1; x = 1"))
	r := compare(t, packages, Options{Rank: 1, floor: bounded})
	if ofRun := slices.DeleteFunc(r.Added, func(s Set) bool { return s.Program != "Run" }); len(ofRun) != 1 {
		t.Errorf("added%s", spell(ofRun))
	}
}
