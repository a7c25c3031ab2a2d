// Package written holds true contracts.
//
//verify:finiteblock
package written

import (
	"context"
	"errors"
	"os"
	"sync"
	"time"
)

//verify:requires closes(out) && drained(out)
func produce(n int, out chan<- int) {
	//verify:invariant closes(out, n-i) && drained(out)
	for i := 0; i < n; i++ {
		out <- i
	}
	close(out)
}

//verify:requires closed(in) && drains(in) && closes(out) && drained(out)
func double(in <-chan int, out chan<- int) {
	defer close(out)
	//verify:invariant closed(in) && drains(in) && closes(out) && drained(out)
	for v := range in {
		out <- 2 * v
	}
}

func Pipeline(n int) (sum int) {
	a, b := make(chan int), make(chan int)
	go produce(n, a)
	go double(a, b)
	for v := range b {
		sum += v
	}
	return sum
}

//verify:ensures closed(result) && drains(result)
func Numbers(n int) <-chan int {
	out := make(chan int)
	go produce(n, out)
	return out
}

//verify:requires closed(in) && drains(in)
//verify:ensures closed(result) && drains(result)
func Map[T, U any](in <-chan T) <-chan U {
	out := make(chan U)
	go func() {
		defer close(out)
		for range in {
			var u U
			out <- u
		}
	}()
	return out
}

//verify:requires closed(in) && drains(in)
func Sum(in <-chan int) (sum int) {
	for v := range in {
		sum += v
	}
	return sum
}

func Composed(n int) int { return Sum(Map[int, int](Numbers(n))) }

//verify:requires closed(jobs) && drains(jobs) && dones(wg, 1)
func work(jobs <-chan int, wg *sync.WaitGroup, mu *sync.Mutex, sum *int) {
	defer wg.Done()
	for j := range jobs {
		mu.Lock()
		*sum += j
		mu.Unlock()
	}
}

//verify:requires n >= 1
func Pool(xs []int, n int) (sum int) {
	jobs := make(chan int)
	var wg sync.WaitGroup
	var mu sync.Mutex
	wg.Add(n)
	//verify:invariant 0 <= i && i <= n && dones(wg, n-i, n-i)
	for i := 0; i < n; i++ {
		go work(jobs, &wg, &mu, &sum)
	}
	//verify:invariant closes(jobs, len(xs)-i) && drained(jobs)
	for i, x := range xs {
		jobs <- x + i
	}
	close(jobs)
	wg.Wait()
	return sum
}

func CallsPool() int { return Pool(nil, 2) }

// A Queue is fed by its maker.
type Queue struct {
	items chan int
	done  chan struct{}
}

//verify:ensures closes(result.items) && drained(result.items) && closed(result.done)
func NewQueue() *Queue {
	q := &Queue{items: make(chan int), done: make(chan struct{})}
	go q.run()
	return q
}

//verify:requires closed(q.items) && drains(q.items) && closes(q.done)
func (q *Queue) run() {
	for range q.items {
	}
	close(q.done)
}

//verify:requires drained(q.items) && closes(q.items)
//verify:ensures closes(q.items)
func (q *Queue) Put(v int) { q.items <- v }

//verify:requires closes(q.items) && closed(q.done)
func (q *Queue) Close() {
	close(q.items)
	<-q.done
}

func UsesQueue(xs []int) {
	q := NewQueue()
	defer q.Close()
	for _, x := range xs {
		q.Put(x)
	}
}

type Table struct {
	mu   sync.RWMutex
	rows []int
}

//verify:ensures releasesRead(t.mu)
func (t *Table) Begin() { t.mu.RLock() }

//verify:requires releasesRead(t.mu, 1)
func (t *Table) End() { t.mu.RUnlock() }

//verify:ensures err == nil ==> releases(t.mu)
func (t *Table) Acquire() (err error) {
	t.mu.Lock()
	if t.rows == nil {
		t.mu.Unlock()
		return errors.New("empty")
	}
	return nil
}

//verify:requires releases(t.mu)
//verify:ensures releases(t.mu)
func (t *Table) yield() {
	t.mu.Unlock()
	t.mu.Lock()
}

func (t *Table) Scan() (sum int) {
	t.Begin()
	defer t.End()
	for _, r := range t.rows {
		sum += r
	}
	return sum
}

func (t *Table) AwaitRows() {
	if err := t.Acquire(); err != nil {
		return
	}
	for len(t.rows) < 10 {
		t.yield()
	}
	go t.release(3)
}

//verify:requires n >= 0 && releases(t.mu, n)
func (t *Table) release(n int) {
	if n == 0 {
		t.mu.Unlock()
		return
	}
	t.release(n - 1)
}

//verify:requires n >= 0 && terminates(n)
func even(n int) bool { return n == 0 || odd(n-1) }

//verify:requires n >= 0 && terminates(n)
func odd(n int) bool { return n != 0 && even(n-1) }

//verify:trusted the file is on a local disk
func load() []byte {
	data, _ := os.ReadFile("rows")
	return data
}

func (t *Table) Reload() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return even(len(load()))
}

//verify:requires waitlevel << inner
func nested(inner *sync.Mutex) {
	inner.Lock()
	inner.Unlock()
}

func Levels() {
	var a, b sync.Mutex
	a.Lock()
	nested(&b)
	a.Unlock()
}

//verify:requires n >= 0 && sends(c, n, n) && receives(c, -n)
func countDown(n int, c chan int) {
	if n > 0 {
		c <- n
		countDown(n-1, c)
	}
}

func Counted(n int) {
	if n < 0 {
		return
	}
	c := make(chan int)
	go countDown(n, c)
	//verify:invariant sends(c, i-n) && receives(c, n-i, n-i)
	for i := range n {
		_ = i + <-c
	}
}

func InvariantOnStatement(n int) {
	//verify:channel msg ==> sends(this, -1) && receives(this, 1)
	c := make(chan bool)
	go func() {
		for range n {
			c <- true
		}
		c <- false
	}()
	for <-c {
	}
}

func CreditInMessage(n int) {
	results := make(chan int, n)
	//verify:channel receives(results, -1)
	jobs := make(chan int)
	go func() {
		for j := range jobs {
			results <- j
		}
	}()
	for j := range n {
		jobs <- j
	}
	close(jobs)
}

type request struct{ reply chan int }

type Server struct {
	//verify:channel receives(msg.reply, -1)
	requests chan request
}

//verify:requires closed(s.requests) && drains(s.requests)
func (s *Server) serve() {
	for r := range s.requests {
		r.reply <- 1
	}
}

func FireAndForget() {
	s := &Server{requests: make(chan request)}
	go s.serve()
	s.requests <- request{make(chan int, 1)}
	close(s.requests)
}

//verify:channel msg > 0
type sizes chan int

//verify:requires closed(c) && drains(c)
func consume(c sizes) {
	for n := range c {
		even(n - 1)
	}
}

func PositiveMessages() {
	c := make(sizes)
	go consume(c)
	c <- 3
	close(c)
}

type Task interface {
	//verify:requires terminates(1)
	Run()
}

type idle struct{}

func (idle) Run() {}

func (t *Table) RunLocked(task Task) {
	t.mu.Lock()
	defer t.mu.Unlock()
	task.Run()
}

//verify:requires ok ==> sends(c, 1) && receives(c, -1)
func maybe(ok bool, c chan int) {
	if ok {
		c <- 1
	}
}

func Conditional(ok bool) {
	c := make(chan int)
	go maybe(ok, c)
	if ok {
		<-c
	}
}

//verify:requires closed(quit) && dones(wg, 1)
func pump(out chan<- int, quit <-chan struct{}, wg *sync.WaitGroup) {
	defer wg.Done()
	for {
		select {
		case out <- 1:
		case <-quit:
			return
		}
	}
}

func Pumps() {
	out, quit := make(chan int), make(chan struct{})
	var wg sync.WaitGroup
	wg.Add(1)
	go pump(out, quit, &wg)
	close(quit)
	wg.Wait()
}

//verify:requires n >= 0
func helper(n int, c chan int) {
	for range n {
		c <- 1
	}
}

func ConditionOnly() {
	c := make(chan int, 2)
	helper(2, c)
}

type tree struct{ left, right *tree }

//verify:requires sends(parent, 1, 1) && receives(parent, -1)
func size(t *tree, parent chan<- int) {
	if t == nil {
		parent <- 0
		return
	}
	c := make(chan int)
	go size(t.left, c)
	go size(t.right, c)
	parent <- <-c + <-c + 1
}

func Size() int {
	c := make(chan int)
	go size(&tree{left: &tree{}}, c)
	return <-c
}

func Digits(t *Table, n int) (digits int) {
	t.mu.Lock()
	//verify:invariant terminates(n)
	for n > 0 {
		n /= 10
		digits++
	}
	t.mu.Unlock()
	return digits
}

func PumpsUntilDeadline() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	var wg sync.WaitGroup
	wg.Add(1)
	go pump(make(chan int), ctx.Done(), &wg)
	wg.Wait()
}

//verify:requires a != b && sends(a, -1) && receives(a, 1, 1) && sends(b, -1) && receives(b, 1, 1)
func both(a, b chan int) {
	//verify:invariant a != nil ==> sends(a, -1) && receives(a, 1)
	//verify:invariant b != nil ==> sends(b, -1) && receives(b, 1)
	for a != nil || b != nil {
		select {
		case <-a:
			a = nil
		case <-b:
			b = nil
		}
	}
}

func Both() {
	a, b := make(chan int), make(chan int)
	go both(a, b)
	b <- 1
	a <- 2
}

type Limiter struct{ slots chan struct{} }

func NewLimiter() *Limiter { return &Limiter{make(chan struct{}, 4)} }

//verify:requires l.slots != nil
func (l *Limiter) Do() {
	l.slots <- struct{}{}
	defer func() { <-l.slots }()
}

type job struct {
	n     int
	reply chan int
}

//verify:requires sends(j.reply, 1, 1) && receives(j.reply, -1)
func (j job) answer() { j.reply <- j.n }

//verify:requires sends(j.reply, 1, 1) && receives(j.reply, -1)
func (j *job) answerLater() {
	defer func() { j.reply <- j.n }()
	time.Sleep(time.Second)
}

func Gathers(n int) {
	replies := make(chan int)
	//verify:invariant 0 <= i && sends(replies, -2*i) && receives(replies, 2*i, n-i)
	for i := 0; i < n; i++ {
		go job{i, replies}.answer()
		go (&job{i, replies}).answerLater()
	}
	for range 2 * n {
		<-replies
	}
}

//verify:ensures sends(first, -1) && sends(second, -1)
func twoAnswers() (first, second chan int) {
	first, second = make(chan int, 1), make(chan int, 1)
	go func() { first <- 1; second <- 2 }()
	return first, second
}

func TakesBoth() int {
	a, b := twoAnswers()
	return <-b + <-a
}

//verify:requires n >= 0 && dones(wg, 1, n)
func fan(n int, wg *sync.WaitGroup) {
	defer wg.Done()
	for i := 0; i < n; i++ {
		wg.Add(1)
		go fan(i, wg)
	}
}

func Fans() {
	var wg sync.WaitGroup
	wg.Add(1)
	go fan(4, &wg)
	wg.Wait()
}

//verify:requires releases(t.mu, 2)
func (t *Table) handOn() { go t.unlockSoon() }

//verify:requires releases(t.mu, 1)
func (t *Table) unlockSoon() {
	defer t.mu.Unlock()
	t.rows = nil
}

func (t *Table) Clear() {
	t.mu.Lock()
	t.handOn()
}

//verify:requires closed(in) && drains(in) && drained(out) && dones(wg, 1)
func forward[T any](in <-chan T, out chan<- T, wg *sync.WaitGroup) {
	defer wg.Done()
	//verify:invariant closed(in) && drains(in) && drained(out) && dones(wg, 1)
	for v := range in {
		out <- v
	}
}

//verify:requires closes(out) && waitlevel << wg
func closeAfter(wg *sync.WaitGroup, out chan int) {
	wg.Wait()
	close(out)
}

func FansIn(n int) int {
	out := make(chan int)
	var wg sync.WaitGroup
	wg.Add(2)
	go forward(Numbers(n), out, &wg)
	go forward(Numbers(n), out, &wg)
	go closeAfter(&wg, out)
	return Sum(out)
}
