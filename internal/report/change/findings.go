package change

import (
	"path/filepath"
	"regexp"
	"strings"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/baseline"
)

// A finding is spelled so that the two versions can be compared.
type finding struct {
	*report.Finding
	function string // as the new version names it
	message  string // without positions
	outline  string // nor the names of functions and local variables
	code     string // the source line, likewise
	isMoved  bool   // only one version has its function
	place    place
}

// Findings returns the findings that appear and go.
func (c Comparison) Findings() report.Difference[report.Finding] {
	like := func(alike func(a, b finding) bool) func(a, b finding) bool {
		return func(a, b finding) bool {
			return a.Category == b.Category && alike(a, b) && (a.function != b.function || !a.place.isApartFrom(b.place))
		}
	}
	inPackage := func(a, b finding) bool { return c.samePackage(a.Package, b.Package) }
	inFunction := func(a, b finding) bool { return inPackage(a, b) && a.function == b.function }
	p := pairUp(c.describe(c.Old), c.describe(c.New),
		like(func(a, b finding) bool { return inFunction(a, b) && a.message == b.message }),
		like(func(a, b finding) bool { return inFunction(a, b) && a.outline == b.outline }),
		like(func(a, b finding) bool { return (a.isMoved || b.isMoved) && a.outline == b.outline }),
		like(func(a, b finding) bool { return (a.isMoved || b.isMoved) && a.message == b.message }),
		like(func(a, b finding) bool { return inPackage(a, b) && isSamePlace(a, b) }),
	)
	return report.Difference[report.Finding]{Added: findingsOf(p.new), Removed: findingsOf(p.old)}
}

// isSamePlace pairs findings whose message tells of another path to the same operation. A
// line that selects nothing, such as a return, does not say which lock or channel is meant.
func isSamePlace(a, b finding) bool {
	sameFunction := a.function == b.function || a.isMoved || b.isMoved
	return sameFunction && a.code == b.code && operation.MatchString(a.code)
}

var (
	operation = regexp.MustCompile(`\.\pL|<-`)
	fileName  = regexp.MustCompile(`\S+\.go\b`)
)

func (c Comparison) describe(r *report.Report) []finding {
	var all []finding
	sources := report.NewSources(r)
	for i, e := range baseline.Describe(r, r.Dir) {
		f := finding{Finding: &r.Findings[i], function: e.Function}
		f.place = placeOf(sources, report.ParsePosition(f.Position))
		p := c.packageOf(f.Package)
		if r == c.Old {
			f.function = p.Names.Of(e.Function)
			f.isMoved = !declares(p.New, f.function)
		} else {
			f.isMoved = !declares(p.Old, p.Names.Former(e.Function))
		}
		f.message = p.Names.InText(withoutFiles(e.Message, f.Finding))
		f.outline, f.code = p.Names.Blank(f.message), p.Names.Blank(e.Code)
		all = append(all, f)
	}
	return all
}

// withoutFiles drops the file names from a message of f. Where a name with a space begins
// cannot be told from the text, so such names are taken from the schedule.
func withoutFiles(message string, f *report.Finding) string {
	for _, step := range f.Schedule {
		if name := filepath.Base(report.ParsePosition(step.Position).File); strings.Contains(name, " ") {
			message = strings.ReplaceAll(message, name, "")
		}
	}
	return fileName.ReplaceAllString(message, "")
}

func findingsOf(described []finding) []report.Finding {
	list := []report.Finding{}
	for _, f := range described {
		list = append(list, *f.Finding)
	}
	return list
}
