// The page's forms for tokens, which last as long as the tab. An upload token
// opens nothing else, so the page keeps it beside an operator's.

import {byId} from './dom.js';

const KEY = 'segue-token';
const UPLOAD_KEY = 'segue-upload-token';

/** @param {string} key */
function stored(key) {
  try {
    return sessionStorage.getItem(key) ?? '';
  } catch {
    // The browser's settings forbid storage.
    return '';
  }
}

/** @return {string} An operator's or a monitor's token, or nothing. */
export function storedToken() {
  return stored(KEY);
}

export function uploadToken() {
  return stored(UPLOAD_KEY);
}

/**
 * @param {string} inputId
 * @param {string} key Where its token is kept, unless it is an upload token.
 */
function takeTokenFrom(inputId, key) {
  const input = /** @type {HTMLInputElement} */ (byId(inputId));
  /** @type {HTMLFormElement} */ (input.form).onsubmit = (event) => {
    event.preventDefault();
    const token = input.value.trim();
    const uploads = token.startsWith('v1.upload.');
    sessionStorage.setItem(uploads ? UPLOAD_KEY : key, token);
    location.reload();
  };
}

/** @param {string} reason Why the token, if there is one, was refused. */
export function askForToken(reason) {
  takeTokenFrom('token', KEY);
  byId('refusal').textContent = storedToken() ? `Refused: ${reason}.` : '';
  byId('sign-in').hidden = false;
  byId('insides').hidden = byId('health').hidden = true;
}

/** @param {string} [reason] Why the upload token was refused, if it was. */
export function askForUploadToken(reason) {
  takeTokenFrom('upload-token', UPLOAD_KEY);
  const details = /** @type {HTMLDetailsElement} */ (byId('upload-sign-in'));
  details.hidden = false;
  if (!reason) return;
  details.open = true;
  byId('upload-refusal').textContent = `Refused: ${reason}.`;
}

export function signOutOfUploads() {
  sessionStorage.removeItem(UPLOAD_KEY);
  location.reload();
}
