# yaml-language-server: $schema=../refresh.schema.json

# A file written by hand. `computer-refresh init` writes one for your machine.
# Each top-level key is a label: a name of your choice, with one destination.
everyday:
  destination: ~/Dropbox/refresh # plain copies that you can browse
  exclude: ["*.log", .DS_Store]
  keep-days: 30 # how long replaced and deleted versions stay
  listings:
    applications: ~/Applications # what is in it, as applications.txt
  # packages: auto               # brew, apt, npm, cargo, VS Code extensions...
  mappings:
    - {from: ~, to: home, files: [.zshrc, .gitconfig, .config/nvim, bin]} # these paths
    - {from: ~/Notes, to: notes} # all of it
    - {from: ~/.gradle, to: home/.gradle, pattern: "*.properties", optional: true} # what matches

private:
  # Names and contents are encrypted. For Backblaze: {type: b2, bucket: my-laptop, prefix: refresh}
  destination: {type: folder, path: ~/Dropbox/refresh-vault, encrypt: true}
  rules:
    - {rebuildable: true, action: exclude} # such as node_modules beside a package.json
  mappings:
    - {from: ~, to: home, exclude: [~/Dropbox]} # the whole home, with its repositories
