package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/store"
)

func (d *Daemon) keepsState() bool {
	return d.file.State.File != "" && d.file.Role != config.Receiver && d.file.MAC.Learning != config.Informed
}

// claimState keeps other daemons from the state file, which they would overwrite or set aside. It
// also shows now, and not at the first save, a folder that cannot be written.
func (d *Daemon) claimState() error {
	if !d.keepsState() {
		return nil
	}
	// The lock needs a file of its own, since each save replaces the state file.
	lock, err := lockFile(d.file.State.File + ".lock")
	switch {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return fmt.Errorf("another node is using %s: stop it, or give this one its own state.file", d.file.State.File)
	case isFullDisk(err):
		d.log.Warn("the disk is full, so the state file is not locked; the link goes on", slog.Any("error", err))
	case err != nil:
		return d.file.Errorf("state.file", "%v; choose a folder in which this user may write", err)
	default:
		d.onClose(func() { lock.Close() })
	}
	return nil
}

// lockFile takes a lock that lasts until the file is closed, or the process ends in any way.
func lockFile(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	// Reading is enough, so a lock file that root has left does not shut out the service's user.
	file, err := os.OpenFile(path, os.O_RDONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	// Any other error means a file system without locks, which is no reason not to run.
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// newNode makes the node, with what an earlier run learned if that can be used.
func (d *Daemon) newNode() (err error) {
	if d.node, err = node.New(d.nodeConfig); err != nil || !d.keepsState() {
		return err
	}
	file := d.file
	d.store = &store.Store{Path: file.State.File, Protocol: file.MAC.Protocol, Slot: d.node.Status().Slot, Channels: file.Bands()}
	err = d.recall()
	if errors.Is(err, store.ErrUnusable) || errors.Is(err, node.ErrUnusableLearning) {
		why := err
		var kept string
		if kept, err = d.store.SetAside(); err == nil {
			d.log.Warn("starting afresh; the state file is set aside", slog.Any("error", why), slog.String("file", kept))
		}
	}
	if err != nil {
		return file.Errorf("state.file", "%v", err)
	}
	return nil
}

func (d *Daemon) recall() error {
	learned, err := d.store.Load()
	if learned == nil {
		return err
	}
	c := d.nodeConfig
	c.Learned = learned
	wiser, err := node.New(c)
	if err != nil {
		return err
	}
	d.node = wiser
	d.log.Info("restored what was learned", slog.String("file", d.store.Path))
	return nil
}

// save writes the state file, if there is one. A failure costs only what was learned since the last.
func (d *Daemon) save() {
	if d.store == nil {
		return
	}
	if err := d.store.Save(d.node.Status().Learned); err != nil {
		d.log.Warn("cannot save what was learned", slog.Any("error", err))
	}
}

func isFullDisk(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
