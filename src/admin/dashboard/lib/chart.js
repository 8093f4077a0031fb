// Draws time series. The SVG is stretched to fit, so labels are laid over it to keep them undistorted.

import { h, patch } from './dom.js'
import { clock, number } from './format.js'

/** @typedef {{ name: string, color: string, value: (sample: Sample) => number, isLine?: boolean }} Series */

const COLORS = 8
const ROWS = 4

/** @param {number} index */
export const colorAt = (index) => `var(--series-${index % COLORS})`

/** Returns the lowest axis maximum that puts every grid line on a round integer. @param {number} peak */
function roundTop(peak) {
  const magnitude = 10 ** Math.max(0, Math.floor(Math.log10(peak / ROWS || 1)))
  const steps = [1, 1.5, 2, 2.5, 3, 4, 5, 7.5].map((step) => step * magnitude).filter(Number.isInteger)
  return ROWS * (steps.find((step) => ROWS * step >= peak) ?? 10 * magnitude)
}

/**
 * Spreads the values from left to right in a 100 by 100 square. A single value gives a flat line.
 * @param {number[]} values
 * @param {number} top
 */
function points(values, top) {
  const across = values.length === 1 ? [values[0], values[0]] : values
  return across.map((value, index) => `${((index * 100) / (across.length - 1)).toFixed(2)} ${(100 - (value * 100) / top).toFixed(2)}`)
}

/**
 * Areas are stacked, and lines are drawn from zero.
 * @param {Sample[]} samples
 * @param {Series[]} series
 * @param {(peak: number) => number} topFor
 */
function plot(samples, series, topFor) {
  let baseline = samples.map(() => 0)
  const layers = series.map((each) => {
    const below = each.isLine ? samples.map(() => 0) : baseline
    const above = samples.map((sample, index) => below[index] + each.value(sample))
    if (!each.isLine) baseline = above
    return { ...each, below, above }
  })
  const top = topFor(Math.max(0, ...layers.flatMap((layer) => layer.above)))
  const shapes = (samples.length ? layers.toReversed() : []).map(({ color, isLine, below, above }) => {
    const edge = `M${points(above, top).join('L')}`
    return h(
      'g',
      { style: { color } },
      !isLine && h('path.area', { d: `${edge}L${points(below, top).reverse().join('L')}z` }),
      h('path.edge', { class: isLine && 'dashed', d: edge }),
    )
  })
  return { top, drawing: h('svg.plot', { viewBox: '0 0 100 100', preserveAspectRatio: 'none', 'aria-hidden': true }, shapes) }
}

/** @param {Sample[]} samples @param {Series[]} series */
export const sparkline = (samples, series) => h('div.sparkline', {}, plot(samples, series, (peak) => Math.max(1, peak) * 1.15).drawing)

/** The legend shows the values under the pointer, or at the sample selected with the arrow keys. @param {string} label */
export function chart(label) {
  /** @type {[Sample[], Series[]]} */
  let [samples, series] = [[], []]
  /** @type {number | undefined} */
  let cursor
  const element = h('div.chart')

  /** @param {number} [index] */
  function point(index) {
    cursor = index === undefined ? undefined : Math.max(0, Math.min(samples.length - 1, index))
    draw()
  }

  const listeners = {
    onpointermove(/** @type {PointerEvent} */ event) {
      const { left, width } = /** @type {Element} */ (event.currentTarget).getBoundingClientRect()
      point(Math.round(((event.clientX - left) / width) * (samples.length - 1)))
    },
    onkeydown({ key } = { key: '' }) {
      if (key === 'ArrowLeft' || key === 'ArrowRight') point((cursor ?? samples.length - 1) + (key === 'ArrowLeft' ? -1 : 1))
    },
    onpointerleave: () => point(),
    onblur: () => point(),
  }

  function draw() {
    const shown = samples[cursor ?? samples.length - 1]
    if (!shown) return
    const { top, drawing } = plot(samples, series, roundTop)
    const levels = Array.from({ length: ROWS + 1 }, (_, row) => h('span', {}, number(top - (top * row) / ROWS)))
    const times = [0, 0.5, 1].map((share) => samples[Math.round(share * (samples.length - 1))].at * 1000)
    const left = `${((cursor ?? 0) * 100) / Math.max(1, samples.length - 1)}%`
    const entry = (/** @type {Series} */ { name, color, value, isLine }) =>
      h('span', { class: isLine && 'dashed', style: { '--color': color } }, name, h('b', {}, number(value(shown))))
    patch(
      element,
      h('div.levels', { 'aria-hidden': true }, levels),
      h(
        'div.frame',
        { tabindex: 0, role: 'img', 'aria-label': label, ...listeners },
        drawing,
        cursor !== undefined && h('div.cursor', { style: { left } }, h('span', {}, clock(shown.at * 1000))),
      ),
      h(
        'div.times',
        { 'aria-hidden': true },
        times.map((time) => h('span', {}, clock(time))),
      ),
      h('div.legend', {}, series.map(entry)),
    )
  }

  /** @param {Sample[]} newSamples @param {Series[]} newSeries */
  function show(newSamples, newSeries) {
    samples = newSamples
    series = newSeries
    point(cursor)
  }
  return { element, show }
}
