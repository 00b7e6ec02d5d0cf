import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {mayBeSyncedFolderOf, syncedFolderOf, syncedFolders} from '../../src/catalogue/synced-folders.js'
import {TOOLS} from '../../src/catalogue/tools.js'
import {writeTree} from '../support/tree.js'

describe('the catalogue', () => {
  test('has 80 tools or more, and no path inside another', () => {
    expect(new Set(TOOLS.map(({name}) => name)).size).toBeGreaterThanOrEqual(80)
    const paths = TOOLS.flatMap(({settings = [], secrets = []}) => [...settings, ...secrets])
      .flatMap((path) => [...new Set(['$CONFIG', '$MAC'].map((root) => path.replace('$APP', root)))])
      .map((path) => `${path}/`)
    expect(paths.filter((path, at) => paths.some((other, index) => index !== at && path.startsWith(other)))).toEqual([])
  })

  test('recognises synced folders, also through a link', () => {
    const home = fs.realpathSync(process.env.HOME)
    const services = {
      'Dropbox (Personal)': 'Dropbox',
      'OneDrive - Work': 'OneDrive',
      'Library/CloudStorage/GoogleDrive-a@example.test': 'Google Drive',
      'Library/Mobile Documents/com~apple~CloudDocs': 'iCloud Drive',
    }
    for (const [folder, service] of Object.entries(services)) {
      writeTree(home, {[`${folder}/`]: {}})
      expect(mayBeSyncedFolderOf(`${home}/${folder}/not/yet`)).toEqual({service, root: `${home}/${folder}`})
    }
    expect(syncedFolders()).toEqual([])
    writeTree(home, {
      'Dropbox (Personal)/.dropbox': '{}',
      'Dropbox (Personal)/.dropbox.cache/': {},
      'OneDrive - Work/.849C9593-D756-4E56-8D6E-42412F2A707B': '{}',
      'Library/Application Support/FileProvider/': {},
      'Library/Application Support/CloudDocs/': {},
    })
    expect(syncedFolders().map(({service}) => service)).toEqual(Object.values(services))
    writeTree(home, {cloud: {link: 'OneDrive - Work'}})
    expect(syncedFolderOf(`${home}/cloud/x`)?.service).toBe('OneDrive')
    expect(mayBeSyncedFolderOf(`${home}/Dropboxes/x`)).toBeUndefined()
  })
})
