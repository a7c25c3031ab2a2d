package driver

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/drive/vettool"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
)

// A collector turns the output of go vet into a report.
//
// go vet also prints the findings of the user's packages that the targets import, and
// may analyse a target several times: with its test files, and as its importers see
// it. Only the form that vet would choose for the target alone is kept, so that a
// package's findings do not depend on what else was named.
type collector struct {
	plan    *plan
	outputs map[string]*variants // by target
	out     *report.Report
	sources *report.Sources
}

// variants holds the outputs for the forms of one package.
type variants struct {
	plain, withTests, externalTests []packageOutput
}

func newCollector(dir string, p *plan) *collector {
	r := &report.Report{Dir: dir}
	return &collector{plan: p, outputs: map[string]*variants{}, out: r, sources: report.NewSources(r)}
}

func (c *collector) add(outputs map[string]packageOutput) {
	for id, output := range outputs {
		path, tests := strings.CutSuffix(id, vettool.WithTests)
		if v := c.variantsOf(path); v != nil && tests {
			v.withTests = append(v.withTests, output)
		} else if v != nil {
			v.plain = append(v.plain, output)
		} else if v := c.variantsOf(strings.TrimSuffix(path, "_test")); v != nil && tests {
			v.externalTests = append(v.externalTests, output)
		}
	}
}

// variantsOf returns nil for a package that is not a target.
func (c *collector) variantsOf(path string) *variants {
	if _, ok := c.plan.targets[path]; ok && c.outputs[path] == nil {
		c.outputs[path] = new(variants)
	}
	return c.outputs[path]
}

// missesTarget reports whether go vet said nothing of a package that it should have analysed.
func (c *collector) missesTarget() bool {
	for path, t := range c.plan.targets {
		if v := c.outputs[path]; t.own() && len(t.GoFiles) > 0 && (v == nil || v.plain == nil && v.withTests == nil) {
			return true
		}
	}
	return false
}

func (c *collector) report() (*report.Report, error) {
	var errs []error
	for _, path := range slices.Sorted(maps.Keys(c.outputs)) {
		t, v := c.plan.targets[path], c.outputs[path]
		c.out.Packages = append(c.out.Packages, report.Package{Path: path, Dir: t.Dir, Own: t.own()})
		chosen := v.withTests
		if chosen == nil {
			chosen = v.plain
		}
		for _, output := range slices.Concat(chosen, v.externalTests) {
			for analyzer, diagnostics := range output {
				for _, d := range diagnostics {
					errs = append(errs, c.addDiagnostic(path, analyzer, d))
				}
			}
		}
	}
	c.dropSettledSkips()
	c.out.Normalize()
	c.out.Link()
	return c.out, errors.Join(errs...)
}

// dropSettledSkips leaves out the unfinished searches for hangs in functions that are
// proved to have none, by a claim of their own, of their type or of their package.
func (c *collector) dropSettledSkips() {
	type scope struct{ pkg, function string }
	proved := map[scope]bool{}
	for _, claim := range c.out.Claims {
		if claim.Directive == "finiteblock" && claim.Status == "proved" {
			if claim.OnPackage {
				claim.Name = ""
			}
			for _, name := range append(claim.Functions, claim.Name) {
				proved[scope{claim.Package, name}] = true
			}
		}
	}
	c.out.Skipped = slices.DeleteFunc(c.out.Skipped, func(s report.Skip) bool {
		inTest := strings.HasSuffix(report.ParsePosition(s.Position).File, "_test.go")
		declaration := literalSuffix.ReplaceAllString(s.Name, "")
		return s.Analyzer == "finiteblock" && s.Cause != skip.Panic &&
			(proved[scope{s.Package, declaration}] || proved[scope{s.Package, ""}] && !inTest)
	})
}

// literalSuffix matches what the name of a function literal adds to that of its declaration.
var literalSuffix = regexp.MustCompile(`\.func\d.*$`)

func (c *collector) addDiagnostic(pkg, analyzer string, d vettool.Diagnostic) error {
	if !c.plan.opts.Tests && strings.HasSuffix(report.ParsePosition(d.Posn).File, "_test.go") {
		return nil // in the module cache, where no overlay could hide it
	}
	kind, isRecord := strings.CutPrefix(d.Category, emit.RecordPrefix)
	if !isRecord {
		c.out.Findings = append(c.out.Findings, c.finding(pkg, analyzer, d))
		return nil
	}
	shorten := func(position *string) { *position = c.out.Short(*position) }
	switch kind {
	case emit.GoalKind:
		if n := len(c.out.Findings); n > 0 {
			c.out.Findings[n-1].Goal = json.RawMessage(d.Message)
			return nil
		}
	case report.Function{}.RecordKind():
		return addRecord(&c.out.Functions, d, func(f *report.Function) {
			shorten(&f.Position)
			shorten(&f.End)
			if f.Conditional != nil {
				for i := range f.Conditional.Calls {
					shorten(&f.Conditional.Calls[i].Position)
				}
			}
			for i := range f.Loops {
				shorten(&f.Loops[i].Position)
			}
			for i := range f.Evidence {
				shorten(&f.Evidence[i].Position)
			}
		})
	case report.Claim{}.RecordKind():
		return addRecord(&c.out.Claims, d, func(claim *report.Claim) { shorten(&claim.Position) })
	case report.ProgressClaim{}.RecordKind():
		return addRecord(&c.out.ProgressClaims, d, func(claim *report.ProgressClaim) { shorten(&claim.Position) })
	case report.Skip{}.RecordKind():
		return addRecord(&c.out.Skipped, d, func(s *report.Skip) { shorten(&s.Position) })
	case report.Excuse{}.RecordKind():
		return addRecord(&c.out.Excused, d, func(e *report.Excuse) { shorten(&e.Position) })
	case report.WaitEdge{}.RecordKind():
		return addRecord(&c.out.WaitGraph, d, func(e *report.WaitEdge) { shorten(&e.Position) })
	}
	return fmt.Errorf("%s: unknown record %q from %s", d.Posn, kind, analyzer)
}

func addRecord[T any](list *[]T, d vettool.Diagnostic, adjust func(*T)) error {
	var record T
	if err := json.Unmarshal([]byte(d.Message), &record); err != nil {
		return fmt.Errorf("%s: reading a record: %w", d.Posn, err)
	}
	adjust(&record)
	*list = append(*list, record)
	return nil
}

func (c *collector) finding(pkg, analyzer string, d vettool.Diagnostic) report.Finding {
	f := report.Finding{Package: pkg, Position: c.out.Short(d.Posn), Analyzer: analyzer, Category: d.Category, Message: d.Message}
	f.OfDirective = d.Category == "annotation" || spec.IsClaimCategory(d.Category)
	f.Function = c.sources.Enclosing(report.ParsePosition(f.Position)).Name
	for _, related := range d.Related {
		goroutine, text := cutGoroutine(related.Message)
		f.Schedule = append(f.Schedule, report.Step{Position: c.out.Short(related.Posn), Goroutine: goroutine, Message: text})
	}
	if len(d.Fixes) > 0 {
		f.Fix = c.fix(c.plan.targets[pkg], d.Fixes[0])
	}
	return f
}

// cutGoroutine undoes emit's wording of a step, "goroutine 2 locks mu".
func cutGoroutine(message string) (goroutine int, text string) {
	rest, ok := strings.CutPrefix(message, "goroutine ")
	number, text, _ := strings.Cut(rest, " ")
	if n, err := strconv.Atoi(number); ok && err == nil && n > 0 {
		return n, text
	}
	return 0, message
}

// fix returns nil for a fix that edits anything but the user's own source, such as a
// dependency or the copy that cgo makes of a file.
func (c *collector) fix(t target, suggested vettool.Fix) *report.Fix {
	fix := &report.Fix{Message: suggested.Message}
	for _, e := range suggested.Edits {
		if !t.own() || filepath.Dir(e.Filename) != t.Dir {
			return nil
		}
		fix.Edits = append(fix.Edits, report.Edit{File: c.out.Short(e.Filename), Start: e.Start, End: e.End, New: e.New})
	}
	return fix
}
