package port

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const tunDevice = "/dev/net/tun"

// openTUN creates a TUN interface, gives it any address and the MTU, and brings it up. It goes
// away when the port closes. An interface that was made beforehand for this user is used, and
// needs no privilege if it is set up that way already.
func openTUN(name string, address netip.Prefix, mtu int) (*Port, error) {
	file, name, err := attachTUN(name)
	if err == nil {
		if err = configureTUN(name, address, mtu); err != nil {
			_ = file.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("TUN interface %q: %w%s", name, err, tunCure(err))
	}
	return newPort("TUN "+name, file), nil
}

// attachTUN also returns the interface's name, in which the kernel fills in any %d.
func attachTUN(name string) (*os.File, string, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, name, fmt.Errorf("a name has at most %d bytes", unix.IFNAMSIZ-1)
	}
	fd, err := unix.Open(tunDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, name, fmt.Errorf("opening %s: %w", tunDevice, err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		return nil, name, fmt.Errorf("creating it: %w", err)
	}
	// Only now can the descriptor be polled, which is what lets Close end a Read.
	return os.NewFile(uintptr(fd), tunDevice), request.Name(), nil
}

func configureTUN(name string, address netip.Prefix, mtu int) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	if link.Attrs().MTU != mtu {
		if err := netlink.LinkSetMTU(link, mtu); err != nil {
			return fmt.Errorf("setting an MTU of %d: %w", mtu, err)
		}
	}
	if address.IsValid() {
		if err := addAddress(link, address); err != nil {
			return fmt.Errorf("adding address %v: %w", address, err)
		}
	}
	if link.Attrs().Flags&net.FlagUp == 0 {
		// A link-local address makes the kernel look for routers, which would keep an idle pair on
		// the air. The call fails only where there is no IPv6 to silence.
		_ = netlink.LinkSetIP6AddrGenMode(link, nl.IN6_ADDR_GEN_MODE_NONE)
		if err := netlink.LinkSetUp(link); err != nil {
			return fmt.Errorf("bringing it up: %w", err)
		}
	}
	return nil
}

func addAddress(link netlink.Link, address netip.Prefix) error {
	present, err := netlink.AddrList(link, netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	for _, a := range present {
		if a.IPNet.String() == address.String() {
			return nil
		}
	}
	network := &net.IPNet{IP: address.Addr().AsSlice(), Mask: net.CIDRMask(address.Bits(), address.Addr().BitLen())}
	return netlink.AddrAdd(link, &netlink.Addr{IPNet: network, Flags: unix.IFA_F_NODAD})
}

func tunCure(err error) string {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return "; this needs CAP_NET_ADMIN: run as root, give the systemd unit its tun.conf drop-in, or use the UDP ports"
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV):
		return "; load the tun module, or pass " + tunDevice + " to the container"
	case errors.Is(err, unix.EBUSY):
		return "; another process has it, so choose another name"
	case errors.Is(err, unix.EINVAL):
		return "; check that the name is valid and not that of another kind of interface"
	}
	return ""
}
