package locktests

func backward() { second.Lock(); first.Lock(); first.Unlock(); second.Unlock() }

func arranged() {
	second.Lock()
	takeFirst() // excused: arranged-by-test
	second.Unlock()
}

func misuse() {
	first.Lock()
	first.Unlock()
	first.Unlock() // excused: shows-in-test
}
