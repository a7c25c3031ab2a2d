package vettool

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/concvet/concvet/internal/stdlib"
	"github.com/concvet/concvet/internal/unit"
)

// readConfig reads vet's description of one package. It turns a run for the facts
// of a main-module package into a full one; see the package comment.
func readConfig(path string, keyed bool) (*unitchecker.Config, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	cfg := new(unitchecker.Config)
	if err := json.Unmarshal(data, cfg); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(cfg.GoFiles) == 0 {
		return nil, fmt.Errorf("%s: package %s has no files", path, cfg.ImportPath)
	}
	if cfg.VetxOnly && moduleVersion(cfg) == "" && !stdlib.Contains(cfg.ImportPath, cfg.Dir) {
		cfg.VetxOnly = !keyed && hasOwnTests(cfg.Dir)
	}
	return cfg, nil
}

// hasOwnTests reports whether dir has a test file that is part of the package itself
// under any build tags.
func hasOwnTests(dir string) bool {
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		if !isTestFile(entry.Name()) {
			return false
		}
		if ok, _ := build.Default.MatchFile(dir, entry.Name()); !ok {
			return false
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(dir, entry.Name()), nil, parser.PackageClauseOnly|parser.ParseComments)
		return err == nil && !strings.HasSuffix(file.Name.Name, "_test") && !slices.ContainsFunc(file.Comments, isConstraint)
	})
}

func isConstraint(group *ast.CommentGroup) bool {
	return slices.ContainsFunc(group.List, func(c *ast.Comment) bool {
		return constraint.IsGoBuild(c.Text) || constraint.IsPlusBuild(c.Text)
	})
}

func writeConfig(path string, cfg *unitchecker.Config) error {
	data, err := json.Marshal(cfg)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

// moduleVersion is empty in the main module and in the modules of a workspace.
func moduleVersion(cfg *unitchecker.Config) string {
	if cfg.Module != nil {
		return cfg.Module.Version
	}
	return cfg.ModuleVersion // go vet before Go 1.27 sets no Module
}

func roleOf(cfg *unitchecker.Config) unit.Role {
	if cfg.VetxOnly {
		return unit.Dependency
	}
	return unit.Target
}
