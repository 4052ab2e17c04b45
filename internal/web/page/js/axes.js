// Round prices and times to label a chart with.

import { clock, day, instant, zoneShift } from "./format.js";

const [second, minute, hour, days] = [1000, 60_000, 3_600_000, 86_400_000];

const timeSteps = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[second, minute].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((n) => n * unit)),
  ...[1, 2, 3, 6, 12].map((n) => n * hour),
  ...[1, 2, 4, 7, 14].map((n) => n * days),
];

const months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** @param {number} month from 1 */
export const monthName = (month) => months[month - 1];

/** @param {number} least the shortest round stretch of so many milliseconds or more; none beyond two weeks */
export const timeStep = (least) => timeSteps.find((length) => length >= least);

/**
 * @param {number} from
 * @param {number} to
 * @param {number} step
 */
function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.min(Math.floor(to / step) - first + 1, 50) }, (_, i) => (first + i) * step);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} most
 */
export function priceTicks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  return multiples(low, high, power * ([1, 2, 5].find((n) => n * power >= least) ?? 10));
}

/**
 * @param {number} from in milliseconds
 * @param {number} to
 * @param {number} most
 * @returns {{time: number, label: string}[]}
 */
export function timeTicks(from, to, most) {
  const least = (to - from) / most;
  const step = timeStep(least);
  const shift = zoneShift(from);
  const walls = step ? multiples(from - shift, to - shift, step) : monthStarts(from - shift, to - shift, least);
  return walls.map((wall) => {
    const time = wall + (step && step < 3 * hour ? shift : zoneShift(wall + shift));
    const [year, month, date] = day(time).split("-").map(Number);
    if (!step) return { time, label: month === 1 ? String(year) : months[month - 1] };
    if (step < second) return { time, label: instant(time).slice(14, step < 100 ? 23 : 21) };
    if (step < minute) return { time, label: clock(time) };
    const midnight = step >= days || clock(time) === "00:00:00";
    return { time, label: midnight ? `${months[month - 1]} ${date}` : clock(time).slice(0, 5) };
  });
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} least the time between two
 */
function monthStarts(from, to, least) {
  const month = 30.44 * days;
  const step = [1, 2, 3, 6].find((n) => n * month >= least) ?? 12 * Math.ceil(least / month / 12);
  const starts = multiples(from / month - 2, to / month + 2, step).map((n) => Date.UTC(1970, n));
  return starts.filter((time) => time >= from && time <= to);
}

/**
 * Moves labels apart, as little as keeps them within bounds.
 * @param {number[]} wanted their middles, ascending
 * @param {number} size
 * @param {number} low
 * @param {number} high
 */
export function spread(wanted, size, low, high) {
  const placed = [...wanted];
  for (let i = 0; i < placed.length; i++) placed[i] = Math.max(placed[i], i ? placed[i - 1] + size : low);
  for (let i = placed.length - 1; i >= 0; i--) placed[i] = Math.min(placed[i], (placed[i + 1] ?? high + size) - size);
  return placed;
}
