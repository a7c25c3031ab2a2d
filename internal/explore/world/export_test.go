package world

var Rows = rows
