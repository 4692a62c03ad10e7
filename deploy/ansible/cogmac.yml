# ansible-playbook -i inventory.yml cogmac.yml. inventory.yml explains the variables.
- name: Put cogmac, its config and its key on the nodes
  hosts: cogmac
  become: true
  gather_subset: ["!all", "!min", platform, service_mgr]
  vars:
    instance: "{{ cogmac_instance | default('node') }}"
    service: "cogmac@{{ instance }}.service"
    architecture: "{{ {'x86_64': 'amd64', 'aarch64': 'arm64'}[ansible_facts.architecture] }}"
    has_systemd: "{{ ansible_facts.service_mgr == 'systemd' }}"
    packages: "{{ query('ansible.builtin.fileglob', [inventory_dir, cogmac_packages, 'cogmac_*_' ~ architecture ~ '.deb'] | path_join) }}"

  tasks:
    - name: Check that there is one package to install
      ansible.builtin.assert:
        that: packages | length == 1
        fail_msg: "{{ cogmac_packages }} must hold one package for {{ architecture }}, but has {{ packages }}. Run: make clean dist"
        quiet: true

    - name: Copy the package
      ansible.builtin.copy:
        src: "{{ packages[0] }}"
        dest: /var/cache/cogmac.deb
        mode: "0644"

    # The package only recommends them, and the next task passes over that.
    - name: Install the radios' libraries
      ansible.builtin.apt:
        name: [libhackrf0, rtl-sdr]
        cache_valid_time: 86400

    - name: Install the package
      ansible.builtin.apt:
        deb: /var/cache/cogmac.deb

    - name: Install the key
      ansible.builtin.copy:
        src: "{{ [inventory_dir, cogmac_key] | path_join }}"
        dest: /etc/cogmac/pair.key
        owner: root
        group: cogmac
        mode: "0640"
      when: cogmac_key is defined
      diff: false
      notify: Restart the node

    # It is checked beside the key, where its relative paths hold, before it replaces the one in use.
    - name: Stage the config
      ansible.builtin.copy:
        src: "{{ [inventory_dir, cogmac_config] | path_join }}"
        dest: "/etc/cogmac/.{{ instance }}.staged"
        mode: "0644"

    - name: Check the config
      ansible.builtin.command: "cogmac check /etc/cogmac/.{{ instance }}.staged"
      changed_when: false

    - name: Install the config
      ansible.builtin.copy:
        src: "{{ [inventory_dir, cogmac_config] | path_join }}"
        dest: "/etc/cogmac/{{ instance }}.toml"
        mode: "0644"
      notify: Restart the node

    - name: Let the node create its TUN interface
      ansible.builtin.copy:
        src: ../systemd/tun.conf
        dest: "/etc/systemd/system/{{ service }}.d/"
        mode: "0644"
      when: cogmac_tun | default(false) | bool
      notify: Restart the node

    - name: Take that right away from a node that needs none
      ansible.builtin.file:
        path: "/etc/systemd/system/{{ service }}.d/tun.conf"
        state: absent
      when: not cogmac_tun | default(false) | bool
      notify: Restart the node

    - name: Apply the changes
      ansible.builtin.meta: flush_handlers

    - name: Start the node, now and at boot
      ansible.builtin.systemd:
        name: "{{ service }}"
        enabled: true
        state: started
      when: has_systemd

  handlers:
    - name: Restart the node
      ansible.builtin.systemd:
        name: "{{ service }}"
        daemon_reload: true
        state: restarted
      when: has_systemd
