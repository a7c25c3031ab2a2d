package text

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

// A ColorMode is the value of the -color flag.
type ColorMode int

// The colour modes.
const (
	ColorAuto ColorMode = iota // on a terminal, unless NO_COLOR is set
	ColorAlways
	ColorNever
)

var colorModes = []string{"auto", "always", "never"}

func (m ColorMode) String() string { return colorModes[m] }

// Set implements [flag.Value].
func (m *ColorMode) Set(name string) error {
	i := slices.Index(colorModes, name)
	if i < 0 {
		return errors.New("want auto, always or never")
	}
	*m = ColorMode(i)
	return nil
}

// IsTerminal reports whether w is a terminal that understands escape sequences.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// OptionsFor returns the options that suit w.
func OptionsFor(w io.Writer, mode ColorMode) Options {
	if !IsTerminal(w) {
		return Options{Color: mode == ColorAlways}
	}
	width, _, _ := term.GetSize(int(w.(*os.File).Fd()))
	return Options{Color: mode == ColorAlways || mode == ColorAuto && os.Getenv("NO_COLOR") == "", Width: width}
}

// A Progress shows on one line of a terminal how far a long run has come.
type Progress struct {
	counts        atomic.Pointer[[2]int]
	stop, stopped chan struct{}
}

// StartProgress starts to show progress on w, if w is a terminal. A run that ends
// within a second shows none.
func StartProgress(w io.Writer) *Progress {
	if !IsTerminal(w) {
		w = io.Discard
	}
	return startProgress(w)
}

func startProgress(w io.Writer) *Progress {
	p := &Progress{stop: make(chan struct{}), stopped: make(chan struct{})}
	go p.show(w)
	return p
}

func (p *Progress) show(w io.Writer) {
	defer close(p.stopped)
	const eraseLine = "\r\x1b[K"
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for seconds := 0; ; {
		select {
		case <-p.stop:
			if seconds > 0 {
				io.WriteString(w, eraseLine)
			}
			return
		case <-ticker.C:
			seconds++
			state := "building dependencies"
			if counts := p.counts.Load(); counts != nil && counts[0] > 0 {
				state = fmt.Sprintf("analysed %d of %d packages", counts[0], counts[1])
			}
			fmt.Fprintf(w, "%sconcvet: %s (%ds)", eraseLine, state, seconds)
		}
	}
}

// Update says how many packages are done.
func (p *Progress) Update(done, total int) { p.counts.Store(&[2]int{done, total}) }

// Stop clears the line.
func (p *Progress) Stop() {
	close(p.stop)
	<-p.stopped
}
