// The page's form for an operator's token, which lasts as long as the tab.

import {byId} from './dom.js';

const KEY = 'segue-token';

export function storedToken() {
  try {
    return sessionStorage.getItem(KEY) ?? '';
  } catch {
    // The browser's settings forbid storage.
    return '';
  }
}

/** @param {string} reason Why the token, if there is one, was refused. */
export function askForToken(reason) {
  const form = byId('sign-in');
  const input = /** @type {HTMLInputElement} */ (byId('token'));
  form.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem(KEY, input.value.trim());
    location.reload();
  };
  byId('refusal').textContent = storedToken() ? `Refused: ${reason}.` : '';
  form.hidden = false;
  byId('insides').hidden = byId('health').hidden = true;
}
