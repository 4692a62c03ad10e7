# An example. Paths are on the machine that runs Ansible, relative to this file.
cogmac:
  hosts:
    tx.example:
      cogmac_config: tx.toml
    rx.example:
      cogmac_config: rx.toml
  vars:
    # The package for each host's architecture is taken from here.
    cogmac_packages: ../../dist
    # Installed as /etc/cogmac/pair.key. A file encrypted with ansible-vault works too.
    cogmac_key: pair.key
    # The node is the service cogmac@node, and reads /etc/cogmac/node.toml.
    cogmac_instance: node
    # Set this if the config names a TUN interface.
    cogmac_tun: false
