package daemon

import (
	"errors"
	"log/slog"
	"syscall"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/store"
)

// newNode makes the node, with what an earlier run learned if that can be used.
func (d *Daemon) newNode() (err error) {
	if d.node, err = node.New(d.nodeConfig); err != nil {
		return err
	}
	file := d.file
	if file.State.File == "" || file.Role == config.Receiver || file.MAC.Learning == config.Informed {
		return nil
	}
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
