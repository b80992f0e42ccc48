// Builds DOM elements. Strings are always inserted as text, never as HTML.

const ICONS = {
  play: 'M8 5v14l11-7z',
  pause: 'M6.5 5h4v14h-4zM13.5 5h4v14h-4z',
  rewind: 'M11 6v12l-8.5-6zM20.5 6v12L12 12z',
  forward: 'M3.5 6v12l8.5-6zM13 6v12l8.5-6z',
  replay: 'M12 2v3a8 8 0 1 1-8 8h2.2A5.8 5.8 0 1 0 12 7.2V10L7 6z',
  sound:
    'M3 9h4l5-4.5v15L7 15H3zM15 8.2a4.6 4.6 0 0 1 0 7.6zM16.5 4a9 9 0 0 1 0 16v-2.2a7 7 0 0 0 0-11.6z',
  muted:
    'M3 9h4l5-4.5v15L7 15H3zM14.5 9.9l1.4-1.4 2.1 2.1 2.1-2.1 1.4 1.4-2.1 2.1 2.1 2.1-1.4 1.4-2.1-2.1-2.1 2.1-1.4-1.4 2.1-2.1z',
  screen:
    'M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z',
  remove: 'M9 3h6l1 1.5h4v2H4v-2h4zM6 8h12l-1 13H7z',
  queue:
    'M3 5h14v2H3zM3 10h14v2H3zM3 15h8v2H3zM17 14h2v3h3v2h-3v3h-2v-3h-3v-2h3z',
  note: 'M10 3h9v4h-7v10a4 4 0 1 1-2-3.46z',
};

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node|string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  const namespace = 'http://www.w3.org/2000/svg';
  const svg = document.createElementNS(namespace, 'svg');
  svg.setAttribute('viewBox', '0 0 24 24');
  svg.setAttribute('aria-hidden', 'true');
  svg
    .appendChild(document.createElementNS(namespace, 'path'))
    .setAttribute('d', ICONS[name]);
  return svg;
}

/**
 * Sets a button's icon and label, unless it has that label already.
 * @param {HTMLButtonElement} button
 * @param {keyof typeof ICONS} picture
 * @param {string} name
 */
export function setIcon(button, picture, name) {
  if (button.title !== name) {
    button.title = name;
    button.setAttribute('aria-label', name);
    button.replaceChildren(icon(picture));
  }
  return button;
}

/**
 * Sets the text only if it differs, which avoids a needless layout.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** @param {string} id Of an element that the page is known to have. */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {number} seconds
 * @return {string} "1:05" or "1:02:05"
 */
export function formatTime(seconds) {
  const whole = Math.floor(seconds);
  const two = (/** @type {number} */ part) =>
    String(part % 60).padStart(2, '0');
  const minutes = Math.floor(whole / 60);
  return whole < 3600
    ? `${minutes}:${two(whole)}`
    : `${Math.floor(minutes / 60)}:${two(minutes)}:${two(whole)}`;
}
