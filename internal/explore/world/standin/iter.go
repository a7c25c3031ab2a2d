package standin

// A coroutine runs a push iterator in turns with its consumer.
type coroutine struct {
	push    func(*coroutine)
	resume  chan bool // false tells it to stop
	yielded chan struct{}

	started, stopping, done bool
	key, value              any
}

func newCoroutine(push func(*coroutine)) *coroutine {
	return &coroutine{push: push, resume: make(chan bool), yielded: make(chan struct{})}
}

func (c *coroutine) run() {
	defer close(c.yielded)
	c.push(c)
	c.key, c.value, c.done = nil, nil, true
}

func (c *coroutine) yield(key, value any) bool {
	if !c.stopping {
		c.key, c.value = key, value
		c.yielded <- struct{}{}
		c.stopping = !<-c.resume
	}
	return !c.stopping
}

func (c *coroutine) next() bool {
	switch {
	case c.done:
		return false
	case c.started:
		c.resume <- true
	default:
		c.started = true
		go c.run()
	}
	<-c.yielded
	return !c.done
}

func (c *coroutine) stop() {
	if c.started && !c.done {
		c.resume <- false
		<-c.yielded
	}
	c.done = true
}

// pushUnknown stands for an iterator from outside.
func pushUnknown(c *coroutine) {
	for range several {
		if !c.yield(unknown[any](), unknown[any]()) {
			return
		}
	}
}

// Pull stands for iter.Pull. The machine does not mind that the values have another type.
func Pull(seq func(yield func(any) bool)) (next func() (any, bool), stop func()) {
	c := newCoroutine(func(c *coroutine) { seq(func(v any) bool { return c.yield(nil, v) }) })
	if !known(seq) {
		c.push = pushUnknown
	}
	return func() (any, bool) {
		ok := c.next()
		return c.value, ok
	}, c.stop
}

// Pull2 stands for iter.Pull2.
func Pull2(seq func(yield func(any, any) bool)) (next func() (any, any, bool), stop func()) {
	c := newCoroutine(func(c *coroutine) { seq(c.yield) })
	if !known(seq) {
		c.push = pushUnknown
	}
	return func() (any, any, bool) {
		ok := c.next()
		return c.key, c.value, ok
	}, c.stop
}
