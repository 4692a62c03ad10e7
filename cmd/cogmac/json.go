package main

import (
	"encoding/json"
	"io"
)

// printJSON prints what a --json flag asks for.
func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
