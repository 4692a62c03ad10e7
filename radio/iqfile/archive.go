package iqfile

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/cogmac/cogmac/internal/sigmf"
)

const (
	tarMagic    = "ustar"
	tarMagicEnd = 257 + len(tarMagic)
	maxMembers  = 10_000
)

func isTar(head []byte) bool {
	return len(head) == tarMagicEnd && strings.HasSuffix(string(head), tarMagic)
}

// splitArchivePath parts "archive.sigmf/name" into the file and the recording in it.
func splitArchivePath(full string) (file, member string) {
	for file = filepath.Dir(full); file != filepath.Dir(file); file = filepath.Dir(file) {
		if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
			member, _ = filepath.Rel(file, full)
			return file, strings.TrimSuffix(strings.TrimSuffix(member, sigmf.MetaExtension), sigmf.DataExtension)
		}
	}
	return full, ""
}

// archiveIndex is what has been seen of an archive.
type archiveIndex struct {
	files map[string]extent
	// recordings are the names of all that have metadata, and chosen those that the user may mean.
	recordings, chosen []string
	meta               sigmf.Summary // of chosen[0]
}

func (a *archiveIndex) dataName() string {
	if dataset := path.Join(path.Dir(a.chosen[0]), a.meta.Global.Dataset); a.meta.Global.Dataset != "" {
		if _, ok := a.files[dataset]; ok {
			return dataset
		}
	}
	return a.chosen[0] + sigmf.DataExtension
}

func (o *opener) archive(member string) error {
	index, err := o.indexArchive(member)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		if err := o.truncated("the archive ends inside one of its files"); err != nil {
			return err
		}
	case err != nil:
		return err
	}
	switch {
	case len(index.recordings) == 0:
		return errors.New("is an archive with no " + sigmf.MetaExtension + " file in it")
	case len(index.chosen) != 1:
		return fmt.Errorf("holds the recordings %.400s: name one by adding /NAME to the archive's path", strings.Join(index.recordings, ", "))
	}
	dataset, ok := index.files[index.dataName()]
	switch {
	case !ok:
		return fmt.Errorf("its samples are missing: the archive has no %q", index.dataName())
	case o.source.seek == nil && dataset.offset < o.source.position:
		return fmt.Errorf("its samples come before their metadata, and %w", errCannotRewind)
	case o.source.size != unknown:
		dataset.size = min(dataset.size, o.source.size-dataset.offset)
	}
	return o.sigmfDataset(index.meta, dataset)
}

// indexArchive walks a whole archive, or a stream up to the samples that are wanted.
func (o *opener) indexArchive(member string) (*archiveIndex, error) {
	index := &archiveIndex{files: map[string]extent{}}
	files := tar.NewReader(tarSource{o.source})
	for range maxMembers {
		header, err := files.Next()
		if err == io.EOF {
			return index, nil
		}
		if err != nil {
			return index, err
		}
		name := path.Clean(header.Name)
		if header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"]+header.PAXRecords["GNU.sparse.size"] != "" {
			return index, fmt.Errorf("%q is stored as a sparse file: unpack the archive first", name)
		}
		// macOS adds a file of attributes, named ._NAME, for each file.
		if header.Typeflag != tar.TypeReg || strings.HasPrefix(path.Base(name), "._") {
			continue
		}
		index.files[name] = extent{o.source.position, min(header.Size, mostBytes)}
		if err := index.note(name, member, files); err != nil {
			return index, err
		}
		if o.source.seek == nil && len(index.chosen) > 0 && name == index.dataName() {
			return index, nil
		}
	}
	return index, fmt.Errorf("the archive has more than the limit of %d files: unpack it first", maxMembers)
}

// note lists a file if it is metadata, and reads it if it is the first that the user may mean.
func (a *archiveIndex) note(name, member string, content io.Reader) (err error) {
	recording, ok := strings.CutSuffix(name, sigmf.MetaExtension)
	if !ok {
		return nil
	}
	a.recordings = append(a.recordings, recording)
	if member == "" || member == recording || member == path.Base(recording) {
		if a.chosen = append(a.chosen, recording); len(a.chosen) == 1 {
			if a.meta, err = sigmf.Read(content); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

// tarSource lets the tar reader skip files without reading them. That reader seeks only from where
// it is, and reads the last byte itself to see that it is there.
type tarSource struct{ *source }

func (t tarSource) Seek(ahead int64, _ int) (int64, error) {
	err := t.moveTo(t.position + min(ahead, mostBytes))
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return t.position, err
}
