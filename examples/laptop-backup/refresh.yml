# Plain copies to browse and compare, committed with this repository.
settings:
  destination: ./backup
  packages: auto
  mappings:
    - {from: ~, to: home, files: [.zshrc, .bashrc, .gitconfig], optional: true}

# The whole home, encrypted.
private:
  destination: {type: folder, path: ~/Dropbox/refresh-vault, encrypt: true}
  schedule: {daily: ["12:00"]}
  rules:
    - {rebuildable: true, action: exclude}
  mappings:
    - from: ~
      to: home
      exclude:
        - ~/Dropbox # Dropbox syncs it
        - ~/laptop-backup/.git # its remote has it, and it changes with the commit that follows each backup
