# dist.sh fills in the variables, and runs nfpm from the top of the repository.
name: cogmac
arch: ${GOARCH}
version: ${VERSION}
version_schema: none
section: hamradio
priority: optional
maintainer: The cogmac authors
license: MIT
description: |
  cognitive MAC for software-defined radios
  Lets two radios talk in the gaps that a band's licensed users leave.
depends: [libc6, passwd]
recommends: [libhackrf0, librtlsdr0 | librtlsdr2]
scripts:
  postinstall: deploy/package/postinst
  preremove: deploy/package/prerm
contents:
  - {src: "${STAGE}/cogmac", dst: /usr/bin/cogmac, expand: true, file_info: {mode: 0755}}
  - {src: deploy/systemd/cogmac@.service, dst: /lib/systemd/system/cogmac@.service, file_info: {mode: 0644}}
  - {src: deploy/udev/60-cogmac.rules, dst: /lib/udev/rules.d/60-cogmac.rules, file_info: {mode: 0644}}
  - {dst: /etc/cogmac, type: dir, file_info: {mode: 0755}}
  - {src: "${STAGE}/completions/cogmac.bash", dst: /usr/share/bash-completion/completions/cogmac, expand: true}
  - {src: "${STAGE}/completions/cogmac.zsh", dst: /usr/share/zsh/vendor-completions/_cogmac, expand: true}
  - {src: "${STAGE}/completions/cogmac.fish", dst: /usr/share/fish/vendor_completions.d/cogmac.fish, expand: true}
  - {src: LICENSE, dst: /usr/share/doc/cogmac/copyright}
  - {src: README.md, dst: /usr/share/doc/cogmac/README.md}
  - {src: docs, dst: /usr/share/doc/cogmac/docs, type: tree}
  - {src: examples/*.toml, dst: /usr/share/cogmac/examples/}
  - {src: deploy/systemd/tun.conf, dst: /usr/share/cogmac/tun.conf}
  - {src: deploy/prometheus, dst: /usr/share/cogmac/prometheus, type: tree}
  - {src: deploy/grafana, dst: /usr/share/cogmac/grafana, type: tree}
  - {src: deploy/wireshark, dst: /usr/share/cogmac/wireshark, type: tree}
