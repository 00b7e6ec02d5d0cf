// Writes refresh.schema.json from the definition in src/config/schema.ts.
import {writeFileSync} from 'node:fs'
import {fileURLToPath} from 'node:url'
import {build} from 'esbuild'

const {outputFiles} = await build({
  entryPoints: [fileURLToPath(new URL('../src/config/json-schema.ts', import.meta.url))],
  bundle: true,
  format: 'esm',
  platform: 'node',
  write: false,
})
const {jsonSchemaText} = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`)
writeFileSync(new URL('../refresh.schema.json', import.meta.url), jsonSchemaText())
