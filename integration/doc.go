// Package integration tests each way into concvet against the real thing: go install,
// go tool, pre-commit, golangci-lint, a browser and the SARIF schema. It is a module of
// its own so that users of concvet do not inherit its dependencies.
//
// The tests need git, gcc, pre-commit and chromium on PATH; .ci/run installs them.
package integration
