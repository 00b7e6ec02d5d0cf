# yaml-language-server: $schema=node_modules/computer-refresh/refresh.schema.json

settings:
  destination: ./backup # committed with this repository
  packages: auto
  mappings:
    - {from: ~, to: home, files: [.zshrc, .bashrc, .gitconfig, .config/nvim], optional: true}

private:
  destination: {type: folder, path: ~/Dropbox/refresh-vault, encrypt: true}
  schedule: {daily: ["12:00"]}
  mappings:
    - {from: ~, to: home, files: [.ssh, .aws, .npmrc], optional: true}
    - {from: ~/Documents, to: documents, optional: true}
  app-config:
    from: ~/src
    to: projects
    optional: true
    unpushed: true
    files: {include: [.env, ".env.*"], exclude: [.env.example]}
    directories: {include: [.idea], exclude: [node_modules]}
