package vettool

import (
	"errors"
	"fmt"
	"go/types"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/tools/go/analysis"
)

// A factStore holds package facts, the only kind that concvet's analyzers use. Each is
// a struct with the one string field Data, which the store passes on without a copy.
// As under unitchecker, a package sees the facts of its direct imports.
type factStore struct {
	pkg   *types.Package
	paths map[string]string  // by import path, the fact file
	files map[string]factSet // by import path, once read
	own   factSet
	err   error
}

// A factSet holds the data of one package's facts, by type. In a file, each fact is a
// line "TYPE LENGTH" and then its data.
type factSet map[string]string

func newFactStore(pkg *types.Package, paths map[string]string) *factStore {
	return &factStore{pkg: pkg, paths: paths, files: map[string]factSet{}, own: factSet{}}
}

func typeName(fact analysis.Fact) string { return reflect.TypeOf(fact).String() }

func dataOf(fact analysis.Fact) reflect.Value {
	return reflect.ValueOf(fact).Elem().FieldByName("Data")
}

func (s *factStore) exportFact(fact analysis.Fact) { s.own[typeName(fact)] = dataOf(fact).String() }

func (s *factStore) importFact(pkg *types.Package, fact analysis.Fact) bool {
	data, ok := s.read(pkg.Path())[typeName(fact)]
	if ok {
		dataOf(fact).SetString(data)
	}
	return ok
}

func (s *factStore) all(a *analysis.Analyzer) []analysis.PackageFact {
	var found []analysis.PackageFact
	for _, pkg := range s.pkg.Imports() {
		for _, kind := range a.FactTypes {
			if fact := reflect.New(reflect.TypeOf(kind).Elem()).Interface().(analysis.Fact); s.importFact(pkg, fact) {
				found = append(found, analysis.PackageFact{Package: pkg, Fact: fact})
			}
		}
	}
	return found
}

func (s *factStore) read(path string) factSet {
	facts, ok := s.files[path]
	if file := s.paths[path]; !ok && file != "" {
		var err error
		facts, err = readFacts(file)
		s.files[path], s.err = facts, errors.Join(s.err, err)
	}
	return facts
}

func readFacts(file string) (factSet, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	facts := factSet{}
	for rest := unsafe.String(unsafe.SliceData(data), len(data)); rest != ""; {
		header, body, _ := strings.Cut(rest, "\n")
		name, length, _ := strings.Cut(header, " ")
		n, err := strconv.Atoi(length)
		if err != nil || n < 0 || n > len(body) {
			return nil, fmt.Errorf("%s is no fact file of concvet", file)
		}
		facts[name], rest = body[:n], body[n:]
	}
	return facts, nil
}

func (s *factStore) write(path string) error {
	if path == "" {
		return nil
	}
	var out []byte
	for _, name := range slices.Sorted(maps.Keys(s.own)) {
		out = append(fmt.Appendf(out, "%s %d\n", name, len(s.own[name])), s.own[name]...)
	}
	return os.WriteFile(path, out, 0o666)
}
