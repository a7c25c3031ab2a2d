// Package baseline records the findings that a project has accepted for now, so that
// only new ones fail its build.
//
// An entry holds no line number. It names the file, the function, the category, the
// message and the text of the line, and still matches when some of these change; see
// [Baseline.Filter]. The format is public, and described in docs/command-line.md.
package baseline

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/atomicfile"
)

// version is the newest format that this package reads, and the one that it writes.
const version = 1

// An Entry describes one finding.
type Entry struct {
	File     string `json:"file"` // with slashes, from the baseline's directory
	Function string `json:"function"`
	Category string `json:"category"`
	Message  string `json:"message"` // without line numbers
	Code     string `json:"code"`    // the source line, with white space made uniform
}

type document struct {
	Version  int     `json:"version"`
	Findings []Entry `json:"findings"`
}

// A Baseline is a baseline file that has been read.
type Baseline struct {
	dir     string // absolute
	entries []Entry
}

// Read reads the baseline in a file.
func Read(name string) (*Baseline, error) {
	data, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("baseline %s does not exist; create it with -write-baseline", name)
	} else if err != nil {
		return nil, err
	}
	entries, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("baseline %s: %w", name, err)
	}
	dir, err := filepath.Abs(filepath.Dir(name))
	return &Baseline{dir, entries}, err
}

var conflictMarker = regexp.MustCompile(`(?m)^<<<<<<< `)

func parse(data []byte) ([]Entry, error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if bytes.IndexByte(data, 0) >= 0 || !utf8.Valid(data) {
		return nil, errors.New("not UTF-8 text; save it as UTF-8")
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("the file is empty; create it with -write-baseline")
	}
	var doc document
	err := json.Unmarshal(data, &doc)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := lineAt(data, syntax.Offset)
		if conflictMarker.Match(data) {
			return nil, fmt.Errorf("line %d: unresolved merge conflict", line)
		}
		return nil, fmt.Errorf("line %d: %w", line, err)
	}
	mistyped, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case doc.Version > version: // before err, since its fields may have other types
		return nil, fmt.Errorf("format version %d is newer than this concvet, which reads version %d", doc.Version, version)
	case mistyped != nil && mistyped.Field != "":
		return nil, fmt.Errorf("line %d: unexpected %s in %q", lineAt(data, mistyped.Offset), mistyped.Value, mistyped.Field)
	case err != nil || doc.Version < 1 || doc.Findings == nil:
		return nil, errors.New("not a concvet baseline; create one with -write-baseline")
	}
	for i, e := range doc.Findings {
		if e.File == "" || e.Category == "" {
			return nil, fmt.Errorf("finding %d needs a file and a category; create the baseline with -write-baseline", i+1)
		}
	}
	return doc.Findings, nil
}

func lineAt(data []byte, offset int64) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }

// Write replaces a file with the baseline of the report's findings.
func Write(name string, r *report.Report) error {
	dir, err := filepath.Abs(filepath.Dir(name))
	if err != nil {
		return err
	}
	// The order is not that of the lines, so moving code does not change the file.
	entries := Describe(r, dir)
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Function, b.Function), cmp.Compare(a.Category, b.Category),
			cmp.Compare(a.Message, b.Message), cmp.Compare(a.Code, b.Code))
	})
	var buf bytes.Buffer
	if err := report.EncodeJSON(&buf, document{version, entries}); err != nil {
		return err
	}
	return atomicfile.Write(name, buf.Bytes())
}

// lineNumbers matches the ways in which messages cite lines.
var lineNumbers = regexp.MustCompile(`(\.\w+):\d+(?::\d+)?|\b(lines?) \d+(?: (?:to|and) \d+)?`)

// Describe returns an entry for each finding of the report, in the same order, with
// file names that start from dir.
func Describe(r *report.Report, dir string) []Entry {
	sources := report.NewSources(r)
	entries := make([]Entry, len(r.Findings))
	for i, f := range r.Findings {
		at := report.ParsePosition(f.Position)
		before, after, _ := sources.Line(at)
		entries[i] = Entry{
			File:     relative(dir, r.Abs(at.File)),
			Function: f.Function,
			Category: f.Category,
			Message:  lineNumbers.ReplaceAllString(strings.TrimSuffix(f.Message, " ("+f.Category+")"), "$1$2"),
			Code:     strings.Join(strings.Fields(before+after), " "),
		}
	}
	return entries
}

// relative returns the path from dir to file, however each of them was reached.
func relative(dir, file string) string {
	file = filepath.Join(report.Resolved(filepath.Dir(file)), filepath.Base(file))
	if rel, err := filepath.Rel(report.Resolved(dir), file); err == nil {
		file = rel
	}
	return filepath.ToSlash(file)
}

// likenesses are the ways in which an entry can match a finding, closest first. Each
// keeps of an entry what must be equal.
var likenesses = []func(Entry) Entry{
	func(e Entry) Entry { return e },
	func(e Entry) Entry { e.File, e.Message = path.Dir(e.File), ""; return e }, // moved within its package, or reworded
	func(e Entry) Entry { e.Code = ""; return e },                              // its line was edited
}

// Filter removes from the report the findings that the baseline holds. Each entry
// accounts for one finding at most. It returns how many it removed, and how many
// entries for the report's packages matched nothing.
func (b *Baseline) Filter(r *report.Report) (known, stale int) {
	described := Describe(r, b.dir)
	matched := make([]bool, len(described))
	unused := b.entries
	for _, like := range likenesses {
		open := map[Entry][]int{} // the findings that are not matched yet
		for i, e := range described {
			if !matched[i] {
				open[like(e)] = append(open[like(e)], i)
			}
		}
		var rest []Entry
		for _, e := range unused {
			if found := open[like(e)]; len(found) > 0 {
				matched[found[0]], open[like(e)] = true, found[1:]
			} else {
				rest = append(rest, e)
			}
		}
		unused = rest
	}

	fresh := []report.Finding{}
	for i, f := range r.Findings {
		if !matched[i] {
			fresh = append(fresh, f)
		}
	}
	known, r.Findings = len(r.Findings)-len(fresh), fresh

	analysed := map[string]bool{}
	for _, pkg := range r.Packages {
		analysed[path.Dir(relative(b.dir, filepath.Join(pkg.Dir, "any.go")))] = true
	}
	for _, e := range unused {
		if analysed[path.Dir(e.File)] {
			stale++
		}
	}
	return known, stale
}
