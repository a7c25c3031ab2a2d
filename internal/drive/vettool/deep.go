package vettool

import (
	"flag"
	"slices"
	"strconv"
	"strings"
)

// deepFactor is by how much -deep raises each budget.
const deepFactor = 10

// isBudget reports whether the flag of that name limits the work of an engine.
func isBudget(name string) bool {
	return strings.HasSuffix(name, "steps") || strings.HasSuffix(name, "rlimit")
}

// RaiseBudgets multiplies by deepFactor each budget among flags that has not been set.
func RaiseBudgets(flags *flag.FlagSet) {
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	flags.VisitAll(func(f *flag.Flag) {
		if n, err := strconv.Atoi(f.Value.String()); err == nil && isBudget(f.Name) && !given[f.Name] {
			f.Value.Set(strconv.Itoa(n * deepFactor))
		}
	})
}

// asksForDeep reports whether the last -deep among args is true. The budgets are raised
// before the flags are parsed, since under -fix it is unitchecker that parses them.
func asksForDeep(args []string) bool {
	for _, arg := range slices.Backward(args) {
		name, value, hasValue := strings.Cut(arg, "=")
		if name == "-deep" || name == "--deep" {
			deep, _ := strconv.ParseBool(value)
			return deep || !hasValue
		}
	}
	return false
}
