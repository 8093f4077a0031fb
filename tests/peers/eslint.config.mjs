import js from '@eslint/js'
import globals from 'globals'

const pluginGlobals = { console: false, setTimeout: false, setInterval: false, clearTimeout: false, clearInterval: false }

export default [
  { ignores: ['**/venv/'] },
  js.configs.recommended,
  { files: ['**/*.mjs'], languageOptions: { globals: globals.node } },
  { files: ['src/admin/dashboard/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['examples/**/*.js', 'src/{cli,services/scripting}/**/*.js'], languageOptions: { globals: pluginGlobals } },
]
