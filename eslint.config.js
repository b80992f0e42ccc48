import js from '@eslint/js';
import globals from 'globals';

export default [
  {ignores: ['bazel-*/']},
  js.configs.recommended,
  {
    rules: {
      'eqeqeq': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      // Clip names and story text must stay text.
      'no-restricted-properties': [
        'error',
        {property: 'innerHTML'},
        {property: 'outerHTML'},
        {property: 'insertAdjacentHTML'},
      ],
    },
  },
  {files: ['network_node/web/**'], languageOptions: {globals: globals.browser}},
  {
    files: ['tests/browser/**', 'tools/bench/web/**'],
    languageOptions: {globals: {...globals.browser, ...globals.node}},
  },
];
