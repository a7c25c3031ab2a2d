package main

import "context"

func main() {
	ctx, cancel := context.WithCancel(context.Background())
	work := make(chan int)
	go func() {
		for {
			work <- 1 // excused: ends-with-process
		}
	}()
	go func() {
		for {
			select {
			case <-work:
			case <-ctx.Done():
				return
			}
		}
	}()
	cancel()
}
