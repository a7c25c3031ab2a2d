package stdlib

import (
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// This file is all that the check of the rows takes on trust.

// modelled are the packages whose rows are not read: they are the primitives of the model,
// or talk to the runtime, the system or the test runner.
var modelled = []string{
	"sync", "sync/atomic", "internal/sync", "internal/poll", "internal/race", "runtime", "runtime/debug",
	"reflect", "os", "os/signal", "syscall", "testing",
}

// leaves gives the traits of the packages and functions without rows that are not read.
var leaves = map[string]model.Traits{
	// The runtime and its type information take no lock that a program can see.
	"runtime": 0, "internal/abi": 0, "internal/reflectlite": 0, "reflect": iterates,
	"time.runtimeNano": 0, "time.runtimeNow": 0, "time.runtimeIsBubbled": 0, "time.Sleep": 0,
	"time.newTimer": 0, "time.stopTimer": 0, "time.resetTimer": 0,
	"math/rand.runtime_rand": 0, "hash/maphash.runtime_rand": 0,

	// These keep caches.
	"internal/godebug": contends, "unique": contends,

	// Time zones are read from local files.
	"time.open": contends, "time.read": contends, "time.preadn": contends, "time.closefd": contends,
	"syscall.Getenv": contends, "(syscall.Errno).Error": 0,

	// Package fmt writes to no file but standard output.
	"(*os.File).Write": model.Prints,
}

// computing are the packages whose assembly only computes.
var computing = []string{"crypto", "hash", "internal/bytealg", "internal/chacha8rand", "maps", "math"}

func trustedLeaf(fn *ssa.Function) (model.Traits, bool) {
	if traits, ok := leaves[nameOf(fn)]; ok || fn.Pkg == nil {
		return traits, ok
	}
	path := fn.Pkg.Pkg.Path()
	if traits, ok := leaves[path]; ok {
		return traits, true
	}
	fn.Pkg.Build()
	return 0, fn.Blocks == nil && isListed(computing, path)
}

// excused lists, for a trait, the functions and packages in which it does not count.
var excused = map[model.Traits][]string{
	// These loops are bounded by the size of a word or of a table.
	model.Iterates: {"math.", "math/bits.", "math/cmplx.", "unicode."},

	// A context watches a parent of a type that it does not know from a goroutine, and
	// starts the functions that AfterFunc has been given. A timer ends it at its deadline.
	model.Spawns: {"(*context.cancelCtx).propagateCancel", "(*context.afterFuncCtx).cancel", "time.AfterFunc"},

	// It waits for a close that the holder of the context's lock is about to make.
	model.Waits: {"(*context.cancelCtx).Err"},

	model.Panics: {
		// For a nil or zero value, or a key that cannot be compared.
		"context.", "(*time.Timer).", "time.Date", "(time.Time).In", "(*hash/maphash.", "hash/maphash.",
		"(*math/rand.Zipf).", "(*math/rand/v2.Zipf).", "(*strings.Builder).copyCheck",

		// For want of memory.
		"(*bytes.Buffer).grow", "bytes.growSlice", "bytes.Join", "strings.Join", "slices.Concat",

		// Recovered within the package, or passed on from a callback.
		"(*encoding/json.", "encoding/json.", "(*regexp/syntax.", "regexp/syntax.", "(*fmt.pp).catchPanic",

		// Checks of the package's own invariants.
		"(*context.cancelCtx).cancel", "(*crypto/", "crypto/sha1.", "crypto/internal/constanttime.",
		"(*fmt.fmt).", "internal/fmtsort.", "hash/crc32.arch", "math/cmplx.Pow", "slices.startIdx",
		"(*regexp.", "regexp.mergeRuneSets", "time.Tick", "(math/big.nat).", "math/big.addVW", "math/big.subVW",
		"math/big.karatsuba", "(*math/big.Int).String", "internal/strconv.formatBits",
	},
}

// isListed reports whether name starts with an entry of list.
func isListed(list []string, name string) bool {
	for _, prefix := range list {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}
