package integration

import (
	"context"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/page"
)

// driver opens the report in a frame, uses it as a reader would, and prints what it sees.
const driver = `<iframe src="report.html" width="1200" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, seen = [];
  const one = (selector) => page.querySelector(selector);
  const visible = (selector) => [...page.querySelectorAll(selector)].filter((e) => e.checkVisibility()).map((e) => e.textContent);
  const see = (what, selector) => seen.push(what + ": " + visible(selector).join(", "));
  const type = (text) => { one("#search").value = text; one("#search").dispatchEvent(new Event("input")); };
  see("start", ".toggle"); see("red", ".summary .bad"); see("green", ".summary .good"); see("classes", ".class");
  one("#functions th:nth-child(3) button").click(); see("by class", ".toggle");
  one("#functions th:nth-child(3) button").click(); see("reversed", ".toggle");
  type("DOUB"); see("search", ".toggle"); type("");
  one("button.blocking").click(); see("blocking", ".toggle"); one("button.blocking").click();
  see("closed", ".bound");
  one("tbody[data-class=lock-free] .toggle").click(); see("open", ".detail .marked td");
  see("message", ".finding h3"); see("images", "img");
  see("lanes", ".finding .lanes th"); see("second lane", ".finding .lanes td:nth-child(2) .step b");
  see("cycle", ".node.cycle text");
  document.querySelector("pre").textContent = seen.join("\n");
};
</script>`

func TestPageInBrowser(t *testing.T) {
	const markup = `<img src=x onerror="document.body.remove()">`
	sh := newShell(t, map[string]string{"double.go": buggySource + "// </script>" + markup, "driver.html": driver})
	r := &report.Report{
		Dir: sh.dir,
		Functions: []report.Function{
			{Name: "Lock", Class: "blocking", WaitsFor: "Unlock", Position: "gone.go:1:1"},
			{Name: "Add", Class: "wait-free", Position: "gone.go:2:1"},
			{Name: "Double", Class: "lock-free", Position: "double.go:5:6", End: "double.go:10:1",
				Loops: []report.Loop{{Position: "double.go:7:2", Repeats: "N-1"}}},
		},
		Claims: []report.Claim{{Name: "Spin", Directive: "mutex Lock Unlock", Status: "proved", Functions: []string{"Lock"}}},
		Findings: []report.Finding{{Position: "double.go:10:1", Category: "wait-cycle", Message: markup, Schedule: []report.Step{
			{Position: "double.go:6:2", Goroutine: 1, Message: markup}, {Position: "double.go:10:1", Goroutine: 2, Message: "waits"},
		}}},
		WaitGraph: []report.WaitEdge{{From: "a", To: "b", InCycle: true}, {From: "b", To: "a", InCycle: true}, {From: "b", To: markup}},
	}
	r.Link()
	var out strings.Builder
	check(t, page.Write(&out, r, "test"))
	sh.write("report.html", out.String())

	args := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--allow-file-access-from-files", "--dump-dom"}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root without it
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, "chromium", append(args, "file://"+filepath.Join(sh.dir, "driver.html"))...).Output()
	check(t, err)

	want := strings.Join([]string{
		"start: Double, Lock, Add", "red: bug: wait-cycle", "green: proved: mutex Lock Unlock",
		"classes: lock-free, waits for Unlock, as a lock does, wait-free",
		"by class: Add, Double, Lock", "reversed: Lock, Double, Add", "search: Double", "blocking: Lock",
		"closed: ", "open:     for !n.CompareAndSwap(old, 2*old) {repeats: N-1", "message: " + markup, "images: ",
		"lanes: goroutine 1, goroutine 2", "second lane: 2", "cycle: a, b",
	}, "\n")
	if got := html.UnescapeString(string(regexp.MustCompile(`(?s)<pre>.*?</pre>`).Find(dom))); got != "<pre>"+want+"</pre>" {
		t.Errorf("the browser saw\n%s\nwant\n%s", got, want)
	}
}
