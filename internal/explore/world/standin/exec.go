package standin

// A Cmd stands for an exec.Cmd, whose exported fields it has in the same places.
//
// The child is a goroutine. It writes more to each of its outputs than a pipe of the
// system holds, and then exits.
type Cmd struct {
	Path           string
	Args, Env      []string
	Dir            string
	Stdin          reader
	Stdout, Stderr writer
	ExtraFiles     []any
	SysProcAttr    *struct{}
	Process        *Process
	ProcessState   *struct{}
	_              any
	Err            error
	Cancel         func() error
	WaitDelay      int64

	cancelled      <-chan struct{}
	input          *input
	stdout, stderr *pipe
	exited         chan struct{}
}

// A Process stands for the os.Process of a Cmd.
type Process struct {
	Pid int
	cmd *Cmd
}

// Command stands for exec.Command.
func Command() *Cmd {
	return &Cmd{Path: unknown[string](), Args: unknown[[]string](), ProcessState: unknown[*struct{}]()}
}

// CommandContext stands for exec.CommandContext. A caller's context may never end.
func CommandContext(ctx interface{ Done() <-chan struct{} }) *Cmd {
	c := Command()
	if known(ctx) {
		c.cancelled = ctx.Done()
	}
	return c
}

func (c *Cmd) StdoutPipe() (reader, error) {
	c.stdout = newPipe()
	return &PipeReader{c.stdout}, nil
}

func (c *Cmd) StderrPipe() (reader, error) {
	c.stderr = newPipe()
	return &PipeReader{c.stderr}, nil
}

func (c *Cmd) StdinPipe() (writer, error) {
	c.input = &input{cmd: c, closed: make(chan struct{})}
	return c.input, nil
}

func (c *Cmd) Start() error {
	if guess() {
		c.hangUp()
		return failure()
	}
	c.Process = &Process{unknown[int](), c}
	hasPipes := c.stdout != nil || c.stderr != nil || c.input != nil
	if !hasPipes && !isPiped(c.Stdin) && !isPiped(c.Stdout) && !isPiped(c.Stderr) {
		surrender([...]any{c.Stdin, c.Stdout, c.Stderr})
		return nil
	}
	c.exited = make(chan struct{})
	if c.SysProcAttr != nil || c.Cancel != nil {
		surrender(c) // the program has its own way to end the child
	}
	go c.child()
	if c.cancelled != nil {
		go c.watch()
	}
	return nil
}

func (c *Cmd) child() {
	defer close(c.exited)
	defer c.hangUp()
	flood(c.stdout)
	flood(c.stderr)
	for _, w := range [...]writer{c.Stdout, c.Stderr} {
		if isPiped(w) {
			Produce(w)
		} else {
			surrender(w)
		}
	}
	if isPiped(c.Stdin) {
		ReadAll(c.Stdin)
	} else {
		surrender(c.Stdin)
	}
}

// flood has more to write for a reader that goes round a loop. One that takes a single
// value is trusted to know that there is no more.
func flood(p *pipe) {
	if p != nil && p.write(false) == nil && p.reader.loops {
		p.write(false)
	}
}

func (c *Cmd) watch() {
	select {
	case <-c.cancelled:
		c.Process.Kill()
	case <-c.exited:
	}
}

// hangUp closes the child's outputs.
func (c *Cmd) hangUp() {
	if c.stdout != nil {
		(&PipeWriter{c.stdout}).Close()
	}
	if c.stderr != nil {
		(&PipeWriter{c.stderr}).Close()
	}
}

// Kill stands for any signal.
func (p *Process) Kill() error {
	if in := p.cmd.input; in != nil {
		in.Close()
	}
	p.cmd.hangUp()
	return unknown[error]()
}

// Wait trusts a child that takes requests to say little, unless it has been fed data.
func (c *Cmd) Wait() error {
	if c.exited != nil && (c.input == nil || c.input.fed) {
		<-c.exited
		c.input.awaitEnd()
	}
	return unknown[error]()
}

func (c *Cmd) Run() error {
	if err := c.Start(); err != nil {
		return err
	}
	return c.Wait()
}

// An input is the standard input of a child. Small writes fit in the system's buffer.
type input struct {
	cmd      *Cmd
	fed      bool // it has been given data from outside, so the child is a filter
	isClosed bool
	closed   chan struct{}
}

// Write waits, if it is of all the input, until the child is rid of its output.
func (in *input) Write(data []byte) (int, error) {
	if !known(data) {
		in.fed = true
		if in.cmd.exited != nil && closesAfter() {
			<-in.cmd.exited
		}
	}
	return len(data), unknown[error]()
}

func (in *input) Close() error {
	if !in.isClosed {
		in.isClosed = true
		close(in.closed)
	}
	return nil
}

// awaitEnd waits as a filter does, which exits at the end of its input.
func (in *input) awaitEnd() {
	if in != nil && in.fed {
		select {
		case <-in.closed:
		case <-in.cmd.cancelled:
		}
	}
}
