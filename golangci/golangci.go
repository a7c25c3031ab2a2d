// Package golangci registers concvet as a module plugin of golangci-lint v2. Import it
// for that effect; docs/integration.md shows the configuration.
package golangci

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/golangci/plugin-module-register/register"
	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/drive/suite"
	"github.com/concvet/concvet/internal/unit"
)

func init() { register.Plugin("concvet", newPlugin) }

// settings is the plugin's part of .golangci.yml.
type settings struct {
	Enable  []string `json:"enable"` // if not empty, only these analyzers
	Disable []string `json:"disable"`

	// Flags holds values by analyzer and then by flag.
	Flags map[string]map[string]any `json:"flags"`
}

type plugin struct{ analyzers []*analysis.Analyzer }

func (p plugin) BuildAnalyzers() ([]*analysis.Analyzer, error) { return p.analyzers, nil }
func (p plugin) GetLoadMode() string                           { return register.LoadModeTypesInfo }

func newPlugin(raw any) (register.LinterPlugin, error) {
	s, err := register.DecodeSettings[settings](raw)
	if err != nil {
		return nil, err
	}
	// golangci-lint would make an issue of each step. Those would outlive a //nolint on
	// the finding, and crowd other findings off their lines.
	unit.Driver.OmitSteps = true

	var p plugin
	var names []string
	for _, a := range suite.Analyzers() {
		names = append(names, a.Name)
		if err := setFlags(a, s.Flags[a.Name]); err != nil {
			return nil, err
		}
		if (len(s.Enable) == 0 || slices.Contains(s.Enable, a.Name)) && !slices.Contains(s.Disable, a.Name) {
			p.analyzers = append(p.analyzers, a)
		}
	}
	for _, name := range slices.Concat(s.Enable, s.Disable, slices.Sorted(maps.Keys(s.Flags))) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("unknown analyzer %q; the analyzers are %s", name, strings.Join(names, ", "))
		}
	}
	return p, nil
}

func setFlags(a *analysis.Analyzer, values map[string]any) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		text := fmt.Sprint(values[name])
		if number, ok := values[name].(float64); ok {
			text = strconv.FormatFloat(number, 'f', -1, 64) // not 1e+06
		}
		if err := a.Flags.Set(name, text); err != nil {
			return fmt.Errorf("flags: %s: %s: %w", a.Name, name, err)
		}
	}
	return nil
}
