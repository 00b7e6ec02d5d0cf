// refresh.schema.json, for editors. `node scripts/schema.mjs` writes it.
import * as z from 'zod/mini'
import {label} from './schema.js'
import {editorHints} from './schema-parts.js'

export function jsonSchemaText(): string {
  const {$schema, definitions, ...labelSchema} = z.toJSONSchema(label, {
    target: 'draft-7',
    io: 'input',
    metadata: editorHints,
  })
  const isLabel = {$ref: '#/definitions/label'}
  const schema = {
    $schema,
    title: 'refresh.yml',
    description: 'What computer-refresh saves, and where. Each top-level key is a label with one destination.',
    type: 'object',
    patternProperties: {
      '^x-': {
        description: 'Without a destination, this only holds anchors.',
        anyOf: [{not: {type: 'object', required: ['destination']}}, isLabel],
      },
    },
    additionalProperties: isLabel,
    definitions: {label: labelSchema, ...(definitions as object)},
  }
  return `${JSON.stringify(schema, null, 2)}\n`
}
