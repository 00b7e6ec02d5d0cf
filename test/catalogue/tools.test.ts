import {expect, test} from 'vitest'
import {isHarmless, isKnownSetting} from '../../src/catalogue/known-paths.js'
import {placesOnlyFor} from '../../src/catalogue/one-system.js'
import {settingsFolders} from '../../src/catalogue/settings-folders.js'
import {TOOLS} from '../../src/catalogue/tools.js'
import {childPath, homeDirectory} from '../../src/system/paths.js'

const inHome = (path) => childPath(homeDirectory(), path)

test.each([
  '.local/share/uv/credentials/credentials.toml',
  '.cache/huggingface/token',
  '.cache/huggingface/stored_tokens',
  '.emacs.d/straight/versions/default.el',
  '.config/zsh/.zsh_history',
  '.config/Code/User/profiles/1/settings.json',
  'Library/Application Support/Code/User/mcp.json',
  '.local/share/atuin/history.db',
])('%s is known, and is for the encrypted label', (path) => {
  expect([isKnownSetting(inHome(path)), isHarmless(inHome(path))]).toEqual([true, false])
})

test("Homebrew's own Brewfile is a plain setting", () => expect(isHarmless(inHome('.homebrew/Brewfile'))).toBe(true))

test('the tables of the two systems name tools of the catalogue', () => {
  expect(TOOLS.map(({name}) => name)).toEqual(expect.arrayContaining(settingsFolders().map(({tool}) => tool)))
  expect(placesOnlyFor('linux')).toContainEqual({what: 'Sway', path: inHome('.config/sway')})
})
