// Package ignores has ignore directives that silence a finding, and stale ones.
package ignores

var ready bool

func SameLine() {
	for !ready { //verify:ignore endless-spin a debugger sets it
	}
}

func NextLine() {
	//verify:ignore lockfree a debugger sets it
	for !ready {
	}
}

//verify:ignore endless-spin a debugger sets it
func WholeFunction() {
	ready = false
	for !ready {
	}
}

func OtherCategory() {
	//verify:ignore stale-cas a debugger sets it // want `silences nothing: there is no stale-cas finding on lines 25 to 26 \(annotation\)`
	for !ready {
	}
}

func LineBefore() {
	ready = false //verify:ignore endless-spin a debugger sets it // want `no endless-spin finding on this line`
	for !ready {
	}
}

//verify:ignore annotation for another tool
//verify:pure
func OwnCategory() {}

//verify:ignore directives it leaks only on Windows
//verify:ignore lock-leak the caller unlocks
func StaleOnPurpose() {}

//verify:ignore annotation for another tool // want `silences nothing`
func NotItself() {}
