package idioms

// An elastic pool's size says how many workers an earlier call left running.
type elastic struct{ size, want int }

func (e *elastic) resize(work, quit chan int) {
	for e.size != e.want {
		if e.size > e.want {
			quit <- 0
			e.size--
		} else {
			go func() {
				for {
					select {
					case <-work:
					case <-quit:
						return
					}
				}
			}()
			e.size++
		}
	}
}

func (e *elastic) serveOnce() {
	work, quit := make(chan int), make(chan int)
	e.resize(work, quit)
	work <- 1
	close(quit)
}
