package lockfree_test

import (
	"path/filepath"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/analyzers/lockfree"
)

func TestUnannotated(t *testing.T) {
	dir, err := filepath.Abs("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	analysistest.Run(t, dir, lockfree.Analyzer, "lockfree/stalecas", "lockfree/endlessspin", "lockfree/livelock")
}
