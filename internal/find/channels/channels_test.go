package channels_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

var kindNames = map[channels.Kind]string{
	channels.ReceiverLeaves: "ReceiverLeaves",
	channels.SenderLeaves:   "SenderLeaves",
	channels.Unread:         "Unread",
	channels.NeverClosed:    "NeverClosed",
	channels.DroppedReply:   "DroppedReply",
	channels.SkippedDone:    "SkippedDone",
	channels.LostWakeUp:     "LostWakeUp",
	channels.NeverWoken:     "NeverWoken",
	channels.BusyLoop:       "BusyLoop",
	channels.SendOnClosed:   "SendOnClosed",
	channels.ClosedTwice:    "ClosedTwice",
	channels.NegativeCount:  "NegativeCount",
	channels.LeftQueued:     "LeftQueued",
	channels.LeftRunning:    "LeftRunning",
	channels.LostNotice:     "LostNotice",
	channels.WrongWaiter:    "WrongWaiter",
	channels.SelfWait:       "SelfWait",
	channels.SkippedByPanic: "SkippedByPanic",
	channels.KeptSlot:       "KeptSlot",
	channels.Cleared:        "Cleared",
}

func load(t *testing.T, name string) (*model.Program, []string) {
	src, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return modeltest.Load(t, string(src)).Program, strings.Split(string(src), "\n")
}

// marked returns "LINE WORD" for each line that ends with the marker and a word.
func marked(lines []string, marker string) (marks []string) {
	for i, line := range lines {
		if _, word, ok := strings.Cut(line, marker); ok {
			marks = append(marks, fmt.Sprint(i+1, " ", word))
		}
	}
	return marks
}

func compare(t *testing.T, got, want []string) {
	t.Helper()
	for _, x := range got {
		if !slices.Contains(want, x) {
			t.Errorf("unwanted: line %s", x)
		}
	}
	for _, x := range want {
		if !slices.Contains(got, x) {
			t.Errorf("missing: line %s", x)
		}
	}
}

// Each file in testdata is a package. A suspicion must stand at the lines marked "stands",
// and nowhere else. At those marked "suspect" there must be one that needs a schedule.
func TestSuspicions(t *testing.T) {
	names, _ := filepath.Glob(filepath.Join("testdata", "*.go"))
	for _, name := range names {
		t.Run(filepath.Base(name), func(t *testing.T) {
			prog, lines := load(t, name)
			wanted := marked(lines, "// suspect: ")
			var standing, suspected []string
			for _, s := range channels.Suspicions(prog) {
				mark := fmt.Sprint(s.Wait.Pos.Line, " ", kindNames[s.Kind])
				if s.Stands && len(s.Steps) > 0 {
					standing = append(standing, mark)
				} else if slices.Contains(wanted, mark) {
					suspected = append(suspected, mark)
				}
			}
			if skips := channels.Skips(prog); len(skips) > 0 {
				t.Errorf("skipped %v", skips)
			}
			compare(t, standing, marked(lines, "// stands: "))
			compare(t, suspected, wanted)
		})
	}
}

// Each file in testdata/correct looks like a bug of some kind, and is none.
func TestCorrectCode(t *testing.T) {
	names, _ := filepath.Glob(filepath.Join("testdata", "correct", "*.go"))
	if len(names) == 0 {
		t.Fatal("no fixtures")
	}
	for _, name := range names {
		prog, _ := load(t, name)
		for _, s := range channels.Suspicions(prog) {
			if s.Stands {
				t.Errorf("%s:%d: %s stands", name, s.Wait.Pos.Line, kindNames[s.Kind])
			}
		}
		if skips := channels.Skips(prog); len(skips) > 0 {
			t.Errorf("%s: skipped %v", name, skips)
		}
	}
}

func TestRoles(t *testing.T) {
	names := map[channels.Role]string{channels.Closer: "closer", channels.Runner: "runner", channels.Starter: "starter"}
	prog, lines := load(t, filepath.Join("testdata", "roles.go"))
	var got []string
	for _, fn := range prog.Funcs {
		if fn.Parent != nil || !fn.Is(model.Exported) {
			continue
		}
		if role := channels.RoleOf(prog, fn); role != 0 {
			got = append(got, fmt.Sprint(fn.Pos.Line, " ", names[role]))
		}
	}
	compare(t, got, marked(lines, "// role: "))
}

func TestEntryPoints(t *testing.T) {
	prog := modeltest.Load(t, `package p
type T struct{ in chan int; quit chan struct{} }
func New() *T { t := &T{make(chan int), make(chan struct{})}; go t.loop(); return t }
func (t *T) loop() { for { select { case <-t.in: case <-t.quit: return } } }
func (t *T) put(n int) { t.in <- n }
func (t *T) Put(n int) { t.put(n) }
func (t *T) Len() int { return len(t.in) }
func (t *T) Halt() { close(t.quit) }`).Program
	s := channels.Suspicions(prog)[0]
	got := fmt.Sprintln(kindNames[s.Kind], s.Wait.Text, s.Reach, s.Cause, s.Exit.Func(), s.Stands)
	if want := "ReceiverLeaves t.in [(*T).Put] [(*T).Halt] (*T).loop false\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}
