package textfile

import (
	"errors"
	"io/fs"
	"os"

	"github.com/cogmac/cogmac/internal/badinput"
)

// Create writes a new file whole, or leaves none. It never replaces a file: the error then wraps
// fs.ErrExist. A path that cannot be created is bad input.
func Create(path string, text []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return badinput.Mark(err)
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
