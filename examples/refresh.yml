# yaml-language-server: $schema=../refresh.schema.json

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

secret:
  # Names and contents are encrypted. For Backblaze: {type: b2, bucket: my-laptop, prefix: refresh}
  destination: {type: folder, path: ~/Dropbox/refresh-vault, encrypt: true}
  mappings:
    - {from: ~/.ssh, to: ssh}
  app-config: # what a fresh clone of your projects would lack
    from: ~/src
    to: projects
    files: {include: [.env, ".env.*"], exclude: [.env.example]}
    directories: {include: [.idea], exclude: [node_modules]}
