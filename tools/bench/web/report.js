// How the benchmarks print their figures.

/**
 * @param {number[]} samples
 * @param {number} share From 0 to 1.
 */
export function percentile(samples, share) {
  return samples.toSorted((a, b) => a - b)[
    Math.ceil(share * samples.length) - 1
  ];
}

/** @param {number[]} samples In milliseconds. */
export function summarize(samples) {
  const at = (/** @type {number} */ share) =>
    percentile(samples, share).toFixed(0);
  return `p50 ${at(0.5)} ms, p95 ${at(0.95)} ms, max ${at(1)} ms (${samples.length} samples)`;
}

/**
 * Prints a figure, and makes the process fail if it misses its target.
 * @param {string} figure
 * @param {string} target
 * @param {boolean} met
 */
export function judge(figure, target, met) {
  console.log(`${figure}\n  ${met ? 'meets' : 'MISSES'} the target: ${target}`);
  if (!met) process.exitCode = 1;
}
