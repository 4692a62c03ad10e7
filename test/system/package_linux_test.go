//go:build system

package system

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/test/harness"
)

const top = "../.."

// runSlow runs a build, which may outlast harness.Run's patience.
func runSlow(t *testing.T, cmd *exec.Cmd) *harness.Process {
	t.Helper()
	p := harness.Start(t, cmd)
	if status := p.Wait(10 * time.Minute); status != 0 {
		t.Fatalf("%v ended with %d:\n%s", cmd.Args, status, p.Stdout())
	}
	return p
}

// wantDemo runs the demo from an empty directory.
func wantDemo(t *testing.T, program ...string) {
	t.Helper()
	cmd := harness.Tool(t, program[0], append(program[1:], "demo", "--duration", "3s", "--listen", "off", "--json")...)
	cmd.Dir = "/"
	var result experiment.Result
	if err := json.Unmarshal([]byte(harness.Run(t, cmd).Stdout()), &result); err != nil || result.DeliveredBytes == 0 {
		t.Errorf("%v: %+v, %v", program, result, err)
	}
}

func TestSystemInstallFromAClone(t *testing.T) {
	source, err := filepath.Abs(top)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	harness.Run(t, harness.Tool(t, "git", "clone", "--quiet", "--depth=1", "file://"+source, filepath.Join(dir, "cogmac")))
	install := harness.Tool(t, "go", "install", "./cmd/cogmac")
	install.Dir, install.Env = filepath.Join(dir, "cogmac"), append(os.Environ(), "GOBIN="+filepath.Join(dir, "bin"))
	runSlow(t, install)
	if err := os.RemoveAll(install.Dir); err != nil {
		t.Fatal(err)
	}
	wantDemo(t, filepath.Join(dir, "bin", "cogmac"))
}

// This test installs the package on the host and purges it again. It leaves the user cogmac.
func TestSystemPackageAndPlaybook(t *testing.T) {
	_, installed := os.Stat("/etc/cogmac")
	if os.Geteuid() != 0 || installed == nil {
		harness.Missing(t, "root on a host with no /etc/cogmac")
	}
	dir := t.TempDir()
	runSlow(t, harness.Tool(t, "make", "-C", top, "dist", "VERSION=1.2.3", "DIST="+dir))
	for _, name := range []string{"amd64.deb", "arm64.deb", "linux_amd64.tar.gz", "linux_arm64.tar.gz"} {
		if sums, _ := os.ReadFile(filepath.Join(dir, "SHA256SUMS")); !strings.Contains(string(sums), "cogmac_1.2.3_"+name) {
			t.Errorf("make dist left no %s", name)
		}
	}
	harness.Run(t, harness.Tool(t, "tar", "-C", dir, "-xzf", filepath.Join(dir, "cogmac_1.2.3_linux_"+runtime.GOARCH+".tar.gz")))
	unpacked := filepath.Join(dir, "cogmac_1.2.3_linux_"+runtime.GOARCH, "cogmac")
	if got := harness.Run(t, harness.Tool(t, unpacked, "--version")).Stdout(); got != "cogmac version 1.2.3\n" {
		t.Errorf("the tarball holds %q", got)
	}

	t.Cleanup(func() {
		purge := exec.Command("dpkg", "--purge", "cogmac").Run()
		const dropIn = "/etc/systemd/system/cogmac@test.service.d"
		if err := errors.Join(purge, os.RemoveAll("/etc/cogmac"), os.RemoveAll(dropIn), os.RemoveAll("/var/cache/cogmac.deb")); err != nil {
			t.Error(err)
		}
	})
	playbook := writeInventory(t, dir, unpacked)
	runSlow(t, playbook())
	if again := runSlow(t, playbook()).Stdout(); !strings.Contains(again, "changed=0") {
		t.Errorf("a second run changed something:\n%s", again)
	}

	asService := []string{"runuser", "-u", "cogmac", "--", "/usr/bin/cogmac"}
	wantDemo(t, asService...)
	harness.Run(t, harness.Tool(t, asService[0], append(asService[1:], "check", "/etc/cogmac/test.toml")...))
	wantText(t, harness.Run(t, harness.Tool(t, "id", "--name", "--groups", "cogmac")).Stdout(), "plugdev")
	if info, err := os.Stat("/etc/cogmac/pair.key"); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("the key: %v, %v", info, err)
	}
	if verify := harness.Run(t, harness.Tool(t, "systemd-analyze", "verify", "cogmac@test.service")); strings.Contains(verify.Stderr(), "cogmac") {
		t.Errorf("systemd-analyze says: %s", verify.Stderr())
	}
	// Exposure runs from 0 to 100, and systemd calls less than 50 OK.
	harness.Run(t, harness.Tool(t, "systemd-analyze", "security", "--offline=true", "--threshold=25", "cogmac@test.service"))
}

// systemd ends a stuck node with SIGABRT, which gives the same status as a panic.
func TestSystemUnitRestartsACrashedNode(t *testing.T) {
	const node = "role = 'monitor'\nradio.driver = 'hwsim'\nhttp.listen = 'off'\nchannel.frequency = '915MHz'"
	daemon := harness.Start(t, harness.Cogmac(t, "run", harness.WriteFile(t, "node.toml", node)))
	daemon.AwaitLog(20*time.Second, "started")
	daemon.Signal(syscall.SIGABRT)
	status := daemon.Wait(10 * time.Second)
	unit, err := os.ReadFile(top + "/deploy/systemd/cogmac@.service")
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, string(unit), "\nRestart=on-failure\n")
	if exempt := regexp.MustCompile(fmt.Sprintf(`(?m)^\w+ExitStatus=.*\b%d\b`, status)).Find(unit); status == 0 || exempt != nil {
		t.Errorf("a crash gives status %d, which brings no restart: %s", status, exempt)
	}
}

// writeInventory lays out a fleet of this one host, and returns the command that deploys to it.
func writeInventory(t *testing.T, dir, cogmac string) func() *exec.Cmd {
	harness.Run(t, harness.Tool(t, cogmac, "keygen", filepath.Join(dir, "pair.key")))
	const node = "role = \"transmitter\"\nradio.driver = \"hwsim\"\nlink.key_file = \"pair.key\"\nhttp.listen = \"off\"\n" +
		"[[channel]]\nfrequency = \"915MHz\"\nbandwidth = \"200kHz\"\n"
	inventory := fmt.Sprintf("[cogmac]\nlocalhost ansible_connection=local ansible_become=false ansible_python_interpreter=/usr/bin/python3 %s\n",
		"cogmac_packages=. cogmac_config=node.toml cogmac_key=pair.key cogmac_instance=test cogmac_tun=true")
	for name, text := range map[string]string{"node.toml": node, "inventory": inventory} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return func() *exec.Cmd {
		// The service is left alone, so that the test starts no node on a host that runs systemd.
		cmd := harness.Tool(t, "ansible-playbook", "-i", filepath.Join(dir, "inventory"), "-e", `{"has_systemd": false}`, top+"/deploy/ansible/cogmac.yml")
		cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
		return cmd
	}
}
