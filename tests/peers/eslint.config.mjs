import js from '@eslint/js'
import globals from 'globals'

export default [
  { ignores: ['**/venv/'] },
  js.configs.recommended,
  { files: ['**/*.mjs'], languageOptions: { globals: globals.node } },
  { files: ['src/admin/dashboard/**/*.js'], languageOptions: { globals: globals.browser } },
]
