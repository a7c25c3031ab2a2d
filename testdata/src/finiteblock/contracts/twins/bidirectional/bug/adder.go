// Package adder was changed to ask for the sum before sending the operands.
// The counts still match, but each side waits for the other.
//
//verify:finiteblock
package adder

// Sum has another goroutine add up xs.
func Sum(xs []int) int {
	operands, answer := make(chan int), make(chan int)
	go serve(len(xs), operands, answer)
	total := <-answer
	for _, x := range xs {
		operands <- x
	}
	return total
}

//verify:requires n >= 0 && operands != answer
//verify:requires sends(operands, -n) && receives(operands, n, n)
//verify:requires sends(answer, 1, n) && receives(answer, -1)
func serve(n int, operands, answer chan int) {
	total := 0
	//verify:invariant n >= 0
	//verify:invariant sends(operands, -n) && receives(operands, n, n)
	//verify:invariant sends(answer, 1, n) && receives(answer, -1)
	for ; n > 0; n-- {
		total += <-operands // want `the waits have no order: Sum waits for a send on answer while it owes a send on operands`
	}
	answer <- total
}
