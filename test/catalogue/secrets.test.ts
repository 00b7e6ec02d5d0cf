import {expect, test} from 'vitest'
import {findSecrets, secretIn} from '../../src/catalogue/secrets/in-files.js'
import {makeWorld} from '../support/world.js'

// Put together here, so that no scanner takes this file for a leak.
const KEY = `-----BEGIN OPENSSH ${'PRIVATE'} KEY-----\nZHVtbXk=\n`
const TOKEN = `ghp_${'a1'.repeat(18)}`
const FILES = {
  'keys/server.pem': KEY,
  '.zshrc': `export GH=${TOKEN}\n`,
  'app/.env': 'DB=hunter2\n',
  'notes.txt': 'hello',
}

function setUp(destination) {
  const world = makeWorld()
  world.config({home: {destination, mappings: [{from: '~/data', to: 'data'}]}})
  const machine = world.machine('old')
  machine.write(Object.fromEntries(Object.entries(FILES).map(([name, content]) => [`data/${name}`, content])))
  return machine
}

test('backup names each secret that goes to a synced folder, once, and never its value', async () => {
  const machine = setUp('~/Dropbox/backup')
  expect((await machine.ok(['backup', '--dry-run'])).stderr).toContain('server.pem')
  const {output} = await machine.ok(['backup'])
  expect(output).toContain('~/data/keys/server.pem: holds a private key, and goes unencrypted to Dropbox')
  expect(output).toContain('~/data/.zshrc: holds a token')
  expect(output).toContain('~/data/app/.env: holds')
  expect(output).toContain('encrypt: true')
  expect(output).not.toMatch(/notes.txt|hunter2|ghp_|ZHVtbXk/)

  machine.write({'data/.zshrc': `# edited\n${FILES['.zshrc']}`, 'data/notes.txt': TOKEN})
  const {stderr} = await machine.ok(['backup'])
  expect(stderr).toContain('notes.txt: holds a token')
  expect(stderr).not.toContain('.zshrc')
})

test('a git work tree counts as exposed', async () => {
  const machine = setUp('~/laptop/backup').write({'laptop/.git/': {}})
  expect((await machine.ok(['backup'])).stderr).toContain('unencrypted to the git work tree ~/laptop')
})

test('a folder that is encrypted, or goes nowhere, gets no warning', async () => {
  expect((await setUp('~/backup').ok(['backup'])).stderr).not.toContain('unencrypted')
  const encrypted = setUp({type: 'folder', path: '~/Dropbox/vault', encrypt: true})
  const env = {COMPUTER_REFRESH_PASSPHRASE: 'correct horse battery'}
  expect((await encrypted.ok(['backup', '--dry-run'], {env})).stderr).not.toContain('unencrypted')
})

test('a search that threads share misses no secret, and keeps their order', async () => {
  const holdsSecret = (index) => index % 99 === 0
  const names = Array.from({length: 3000}, (_, index) => `files/${index}.conf`)
  const world = makeWorld().write(
    Object.fromEntries(names.map((name, index) => [name, holdsSecret(index) ? 'password = abcdEFGH1234' : 'size = 1'])),
  )
  const paths = names.map((name) => world.path(name))
  expect((await findSecrets(paths)).map(({path}) => path)).toEqual(paths.filter((_, index) => holdsSecret(index)))
})

test('any text that holds the passphrase in the environment is a secret', async () => {
  const machine = setUp('~/Dropbox/backup').write({'data/notes.txt': 'Remember: grüne Äpfel im Mai.'})
  const {stderr} = await machine.ok(['backup'], {env: {COMPUTER_REFRESH_PASSPHRASE: 'grüne Äpfel im Mai'}})
  expect(stderr).toContain('notes.txt: holds a token or password')
})

test.each([
  ['key.txt', `\ufeff${KEY.replaceAll('\n', '\r\n')}`, true],
  ['wide.txt', Buffer.from(`\ufeff${TOKEN}`, 'utf16le'), true],
  ['account.json', JSON.stringify({private_key: KEY}), true],
  ['history', `${'ls\n'.repeat(9000)}curl -H ${TOKEN}`, true],
  ['.npmrc', '//example.invalid/:_authToken=0123456789abcdef', true],
  ['credentials', 'aws_secret_access_key = abcdEFGH1234', true],
  ['.gitconfig', 'url = https://me:hunter2@example.invalid/', true],
  ['id_ed25519', 'anything', true],
  ['settings.json', '{"some.extension.apiKey": "madeupvalue"}', true],
  ['uv.toml', 'index-url = "https://user:token@example.invalid/simple"', true],
  ['go/env', 'GOPROXY=https://user:token@example.invalid', true],
  ['work.zsh', 'export API_TOKEN=madeupvalue', true],
  ['fish_variables', 'SETUVAR --export API_TOKEN:madeupvalue', true],
  ['work.fish', 'set -gx API_TOKEN madeupvalue', true],
  ['init.gradle', "credentials { password 'madeupvalue' }", true],
  ['.condarc', 'channels:\n  - https://example.invalid/t/ab-0123abcd-0000/mine', true],
  ['init.el', '(setq chat-api-key "q8Zr2LmX0pT4vB")', true],
  ['deploy.py', 'API_TOKEN = "q8Zr2LmX0pT4vB"', true],
  ['notes.md', 'The router. Password: q8Zr2LmX0', true],
  ['request.http', 'Authorization: Bearer q8Zr2LmX0pT4vB', true],
  ['long.log', () => `${'line\n'.repeat(1 << 20)}${TOKEN}`, true],
  ['across.log', () => `${' '.repeat((1 << 20) - 10)}${TOKEN}`, true],
  ['Passwords.kdbx', '\0', true],
  ['.electrum/wallets/main', '\0', true],
  ['release.keystore', '\0', true],
  ['Default/Login Data', '\0', true],
  ['profile/logins.json', '{}', true],
  ...[
    "export COMPUTER_REFRESH_PASSPHRASE='correct horse battery staple'",
    "export BORG_PASSPHRASE='a b c d'",
    'set -gx BORG_PASSPHRASE "a b c d"',
    'password = "open the door"',
    'MNEMONIC="legal winner thank year wave sausage worth useful legal winner thank yellow"',
    'MYSQL_PWD=x9dK2mP0q',
    'PGPASSWORD=hunter psql',
    'STRIPE_KEY=x9dK2mP0qL7vB4',
    'BW_SESSION="/kQzLmPwXvTbNcRdYhGfJsAe+uIo=="',
    'mysql -u root -px9dK2mP0q',
    "mysqldump -u root \\\n  -p'open sesame' shop",
    "sshpass -p 'open sesame' ssh host",
    'curl -s -u sam:sesame https://example.invalid',
    'curl --user "sam:x9dK2mP0q" https://example.invalid',
    'docker login --password x9dK2mP0q',
    'docker login -u sam -p sesame',
  ].flatMap((line) => [
    ['.bashrc', line, true],
    ['nightly', `#!/bin/sh\n${line}\n`, true],
  ]),
  ...[
    'export BORG_PASSPHRASE="$(pass show borg)" MYSQL_PWD=$DB STRIPE_KEY="${KEY}" BW_SESSION=`bw unlock --raw`',
    'export BORG_PASSCOMMAND="pass show borg" SSH_ASKPASS=ksshaskpass OLD_PWD=/srv/a1/b2',
    'SSH_KEY=~/.ssh/id_ed25519 DEPLOY_KEY=id_ed25519 TLS_KEY=certs/a1b2c3.pem GPG_KEY=3AA5C34371567BD2',
    "FZF_KEY=ctrl-alt-f12 PREFIX_KEY='C-a' TMUX_SESSION=work2024; bindkey '^R' history-search",
    'mysql -u root -p shop; mysql -p"$DB" -P3306; docker run --name mysql -p3306:3306 mysql',
    'sshpass -p "$PASS" ssh host; curl -u "sam:$TOKEN" https://example.invalid; curl -u sam https://example.invalid',
    'docker login --password-stdin; psql --no-password shop; tool --password "$1"',
    'read -s -p "Password: " answer; echo "done"',
    '# Give the --password option, or --token TOKEN.',
  ].map((line) => ['.bashrc', line, false]),
  ['README.md', 'Set API_TOKEN=your-token-1 or use https://user:password@host. The secret: patience.', false],
  ['lexer.py', 'token = tokens2.next\nsecret = "client_secret"\npassword = base64decode(x)', false],
  ['build.gradle', 'password = repositoryPassword', false],
  ['package.json', '{"jsonwebtoken": "10.0.0-rc.1"}', false],
  ['de.json', '{"password": "Passwort"}', false],
  ['id_ed25519.pub', 'ssh-ed25519 AAAA', false],
  ['.npmrc', '//example.invalid/:_authToken=${NPM_TOKEN}', false],
  ['.zshrc', 'export API_KEY=$(pass show api)\nexport TOKEN_FILE=~/.token', false],
  ['.env.example', 'DB=', false],
  ['.env', '', false],
  ['login.js', 'const password = passwordField.value', false],
])('%s (%#)', (name, content, isSecret) => {
  const world = makeWorld().write({[name]: typeof content === 'function' ? content() : content})
  expect(secretIn(world.path(name)) !== undefined).toBe(isSecret)
})
