package emit

import (
	"encoding/json"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/report"
)

// GoalKind names the record that holds a finding's goal. It comes right after its finding.
const GoalKind = "goal"

type goalRecord struct{ *script.Goal }

func (goalRecord) RecordKind() string { return GoalKind }

// GoalOf returns what a test must do to show f. It returns nil if no run can show it.
func GoalOf(f report.Finding) *script.Goal {
	var goal *script.Goal
	if json.Unmarshal(f.Goal, &goal) != nil {
		return nil
	}
	return goal
}
