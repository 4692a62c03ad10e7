// Package freename numbers a file's name so that nothing is overwritten.
package freename

import (
	"errors"
	"io/fs"
	"strconv"
)

// Create calls create with stem, and then with stem.1, stem.2 and so on for as long as it fails
// with fs.ErrExist. Any extension is for create to add.
func Create[T any](stem string, create func(stem string) (T, error)) (T, error) {
	made, err := create(stem)
	for n := 1; errors.Is(err, fs.ErrExist); n++ {
		made, err = create(stem + "." + strconv.Itoa(n))
	}
	return made, err
}
