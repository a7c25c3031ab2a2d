package flow

var Solve = solve
