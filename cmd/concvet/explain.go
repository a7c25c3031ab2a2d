package main

import (
	"fmt"
	"io"

	"github.com/concvet/concvet/internal/report/explain"
)

func runExplain(args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 || isHelpFlag(args[0]) {
		fmt.Fprint(stdout, "Usage: concvet explain CATEGORY\n\nCategories:\n")
		explain.WriteIndex(stdout)
		return statusOK
	}
	for i, name := range args {
		category, ok := explain.Lookup(name)
		if !ok {
			notef(stderr, "unknown category %q; the categories are:", name)
			explain.WriteIndex(stderr)
			return statusError
		}
		if i > 0 {
			fmt.Fprintln(stdout)
		}
		io.WriteString(stdout, category.Text())
	}
	return statusOK
}
