// Concvet finds Go code that can hang, and proves //verify: claims.
package main

import (
	"fmt"
	"os"

	"github.com/concvet/concvet/analyzers/boundedprogress"
	"github.com/concvet/concvet/analyzers/directives"
	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/linearizable"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/analyzers/views"
	"github.com/concvet/concvet/internal/vettool"
)

func main() {
	if vettool.Invoked(os.Args[1:]) {
		vettool.Main(finiteblock.Analyzer, lockfree.Analyzer, boundedprogress.Analyzer, views.Analyzer, linearizable.Analyzer, directives.Analyzer)
	}
	fmt.Fprintln(os.Stderr, "usage: go vet -vettool=$(which concvet) PACKAGES")
	os.Exit(1)
}
