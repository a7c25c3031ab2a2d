package correct

import ()

//verify:linearizable seqCounter
type Actor struct {
	adds   chan int64
	values chan int64
}

func NewActor() *Actor {
	a := &Actor{make(chan int64), make(chan int64)} // bug: a := &Actor{make(chan int64, 1), make(chan int64)}
	go func() {
		for n := int64(0); ; {
			select {
			case d := <-a.adds:
				n += d
			case a.values <- n:
			}
		}
	}()
	return a
}

func (a *Actor) Add(d int64) { a.adds <- d }

func (a *Actor) Value() int64 { return <-a.values }
