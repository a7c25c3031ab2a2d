// Package forms has an operation in each place where Go allows one.
package forms

import (
	"sync"
	"time"
)

type flag bool

type box struct {
	cond *sync.Cond
	wg   sync.WaitGroup
	next *box
}

var first = <-make(chan int)

func (b *box) get() *box { return b }

func headers(ch chan int, flags chan flag, values chan any) (n int) {
	if x := <-ch; <-flags && !<-flags || x > 0 {
	} else if y := <-ch; y > <-ch {
	} else if <-flags {
	} else {
		return <-ch
	}
	var f flag = <-flags || <-flags
	for i := <-ch; f && i < <-ch; i += <-ch {
	}
	for ch <- 1; ; <-ch {
		break
	}
	switch x := <-ch; <-ch {
	case x, <-ch:
		ch <- 1
		fallthrough
	default:
	}
	switch {
	case <-ch > 0, bool(<-flags):
	}
	switch ch <- 1; v := (<-values).(type) {
	case int:
		n = v
	}
	return
}

func loops(ch chan int, all chan chan int) {
outer:
	for x := range <-all {
		for range ch {
			if x > 0 {
				continue outer
			}
			continue
		}
		func() {
			for range ch {
				continue
			}
		}()
		switch {
		case x > 1:
			break outer
		}
		goto end
	end:
	}
again:
	<-ch
	if len(ch) > 0 {
		goto again
	}
	for range ch { break }
}

func selects[C ~chan int](ch C, wide chan int64, flags chan flag, all chan chan int, f func(func() bool) chan int) int {
	var x int
	var ok bool
done:
	select {
	case x, ok = <-ch:
		break done
	case y := (<-<-all):
		x = y
	case wide <- 1:
	case all <- nil:
	case flags <- <-flags && <-flags:
	case ch <- len(<-all):
	case <-f(func() bool {
		return ok && <-ch > 0
	}):
		select {
		case <-ch:
		case <-ch:
		}
	default:
	}
	select {
	case ch <- x:
	default:
	}
	select {
	case <-ch:
		select {}
	case <-time.After(time.Second):
		return <-ch
	}
}

func waits(b *box, ch chan int, boxes map[int]box) {
	defer close(ch)
	defer func() { <-ch }()
	go b.wg.Wait()
	b.cond.Wait()
	b.next.wg.Wait()
	b.get().cond.Wait()
	boxes[0].cond.Wait()
	b.
		cond.Wait()
	time.Sleep(time.Duration(<-ch))
	<-time.After(time.Duration(<-ch))
	(<-ch)
	<-ch;<-ch
}
