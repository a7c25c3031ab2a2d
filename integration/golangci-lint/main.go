//go:build golangci

// This command is golangci-lint with the concvet plugin, as "golangci-lint custom" builds
// it. The build tag keeps its hundreds of dependencies out of "go vet ./...".
package main

import (
	"log"
	"runtime"

	"github.com/golangci/golangci-lint/v2/pkg/commands"

	_ "github.com/concvet/concvet/golangci"
)

func main() {
	if err := commands.Execute(commands.BuildInfo{Version: "2-concvet", GoVersion: runtime.Version()}); err != nil {
		log.Fatal(err)
	}
}
