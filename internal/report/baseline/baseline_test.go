package baseline

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/report"
)

// stored is a file of version 1, which must open for ever. Never edit it.
const stored = "testdata/v1.json"

func project(t *testing.T, findings ...report.Finding) *report.Report {
	dir := t.TempDir()
	os.Mkdir(filepath.Join(dir, "p"), 0o777)
	for _, name := range []string{"a.go", "b.go"} {
		if err := os.WriteFile(filepath.Join(dir, "p", name), []byte("\treturn nil\n\n  return  nil\r\nreturn err\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return &report.Report{Dir: dir, Packages: []report.Package{{Dir: filepath.Join(dir, "p")}}, Findings: findings}
}

func leak(position, function, message string) report.Finding {
	return report.Finding{Position: position, Function: function, Category: "lock-leak", Message: message + " (lock-leak)"}
}

const message = "F returns with t.mu, locked at a.go:17"

func TestWritesVersion1(t *testing.T) {
	r := project(t, leak("p/a.go:1:2", "(*T).F", message))
	name := filepath.Join(r.Dir, "baseline.json")
	if err := Write(name, r); err != nil {
		t.Fatal(err)
	}
	got, _ := os.ReadFile(name)
	if want, _ := os.ReadFile(stored); !bytes.Equal(got, want) {
		t.Errorf("wrote\n%s\nwant\n%s", got, want)
	}
}

func TestFilterByVersion1(t *testing.T) {
	b, err := Read(stored)
	if err != nil {
		t.Fatal(err)
	}
	moved, edited := leak("p/a.go:3:3", "(*T).F", message), leak("p/a.go:4:1", "(*T).F", message)
	other := leak("p/a.go:1:2", "G", message)
	for name, tt := range map[string]struct {
		findings, remain []report.Finding
		stale            int
	}{
		"moved line":       {findings: []report.Finding{moved}},
		"edited line":      {findings: []report.Finding{edited}},
		"renamed file":     {findings: []report.Finding{leak("p/b.go:1:2", "(*T).F", "other words")}},
		"one more":         {[]report.Finding{edited, moved}, []report.Finding{edited}, 0},
		"another function": {[]report.Finding{other}, []report.Finding{other}, 1},
	} {
		r := project(t, tt.findings...)
		b.dir = r.Dir
		_, stale := b.Filter(r)
		if stale != tt.stale || !slices.EqualFunc(r.Findings, tt.remain, func(a, b report.Finding) bool { return a.Position == b.Position }) {
			t.Errorf("%s: %d stale, and %v remain", name, stale, r.Findings)
		}
	}
}

// Nothing is lost of a file that the first release wrote, with a finding of each category.
func TestReleasedFileOpensWhole(t *testing.T) {
	const name = "../../../cmd/concvet/testdata/release/baseline.json"
	b, err := Read(name)
	if err != nil {
		t.Fatal(err)
	}
	var got, want struct{ Findings []map[string]any }
	again, _ := json.Marshal(document{version, b.entries})
	data, _ := os.ReadFile(name)
	if err := errors.Join(json.Unmarshal(again, &got), json.Unmarshal(data, &want)); err != nil {
		t.Fatal(err)
	}
	if len(got.Findings) != 17 || len(want.Findings) != 17 {
		t.Fatalf("read %d entries of %d, want 17", len(got.Findings), len(want.Findings))
	}
	for i, entry := range want.Findings {
		for field, value := range entry {
			if got.Findings[i][field] != value {
				t.Errorf("entry %d: %s is %v, want %v", i, field, got.Findings[i][field], value)
			}
		}
	}
}

var malformed = map[string]string{
	"":                                   "the file is empty",
	"{\n\"version\": \"1\"}":             `line 2: unexpected string in "version"`,
	"{,}":                                "line 1",
	"{\n<<<<<<< HEAD\n":                  "line 2: unresolved merge conflict",
	"\xff\xfe{\x00":                      "UTF-8",
	`[]`:                                 "not a concvet baseline",
	`{"version": 2, "findings": 1}`:      "version 2 is newer",
	"\uFEFF{\"version\": 1}":             "not a concvet baseline",
	`{"version": 1, "findings": [null]}`: "finding 1 needs a file",
}

func TestMalformed(t *testing.T) {
	for text, want := range malformed {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

// What parses survives being written and read again.
func FuzzParse(f *testing.F) {
	valid, _ := os.ReadFile(stored)
	f.Add(valid)
	for text := range malformed {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		entries, err := parse(data)
		if err != nil {
			return
		}
		var buf bytes.Buffer
		report.EncodeJSON(&buf, document{version, entries})
		if again, err := parse(buf.Bytes()); err != nil || !slices.Equal(again, entries) {
			t.Errorf("%v became %v, error %v", entries, again, err)
		}
	})
}
