package vettool

import (
	"bytes"
	"encoding/gob"
	"errors"
	"go/types"
	"maps"
	"os"
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// A factStore holds package facts, the only kind that concvet's analyzers use. As
// under unitchecker, a package sees the facts of its direct imports.
type factStore struct {
	pkg   *types.Package
	paths map[string]string        // by import path, the fact file
	files map[string][]encodedFact // by import path, once read
	own   map[string]analysis.Fact // by type
	err   error
}

// A fact file is a list of these in gob, or is empty.
type encodedFact struct {
	Type string
	Data []byte
}

func newFactStore(pkg *types.Package, paths map[string]string) *factStore {
	return &factStore{pkg: pkg, paths: paths, files: map[string][]encodedFact{}, own: map[string]analysis.Fact{}}
}

func typeName(fact analysis.Fact) string { return reflect.TypeOf(fact).String() }

func (s *factStore) exportFact(fact analysis.Fact) { s.own[typeName(fact)] = fact }

func (s *factStore) importFact(pkg *types.Package, fact analysis.Fact) bool {
	for _, encoded := range s.read(pkg.Path()) {
		if encoded.Type == typeName(fact) {
			s.err = errors.Join(s.err, decode(encoded.Data, fact))
			return true
		}
	}
	return false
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

func (s *factStore) read(path string) []encodedFact {
	facts, ok := s.files[path]
	if file := s.paths[path]; !ok && file != "" {
		data, err := os.ReadFile(file)
		if len(data) > 0 {
			err = decode(data, &facts)
		}
		s.err = errors.Join(s.err, err)
		s.files[path] = facts
	}
	return facts
}

func (s *factStore) write(path string) error {
	var facts []encodedFact
	for _, name := range slices.Sorted(maps.Keys(s.own)) {
		data, err := encode(s.own[name])
		if err != nil {
			return err
		}
		facts = append(facts, encodedFact{name, data})
	}
	data, err := encode(facts)
	if err != nil || path == "" {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

func encode(v any) ([]byte, error) {
	var buf bytes.Buffer
	err := gob.NewEncoder(&buf).Encode(v)
	return buf.Bytes(), err
}

func decode(data []byte, v any) error { return gob.NewDecoder(bytes.NewReader(data)).Decode(v) }
