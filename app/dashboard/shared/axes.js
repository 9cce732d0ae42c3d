// Where an axis starts and ends, and where its ticks fall.

const DAY = 86400000;

export const timeOf = (date) => Date.parse(date);
export const dateOf = (time) => new Date(time).toISOString().slice(0, 10);
export const daysBefore = (date, days) => dateOf(timeOf(date) - days * DAY);

function extent(values) {
  return values.reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)],
    [Infinity, -Infinity],
  );
}

/** Ticks at multiples of 1, 2 or 5 times a power of ten, which enclose the values. */
export function numberAxis(values, most, format) {
  let [low, high] = extent(values);
  if (!(high - low > 1e-12 * Math.abs(high))) {
    const margin = Math.abs(high) / 2 || 1;
    [low, high] = [low - margin, high + margin];
  }
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10, 20].find((multiple) => power * multiple >= rough);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  return { low: first * step, high: last * step, ticks: ticks.map((value) => [value, format(value)]) };
}

/** Ticks on days, or on the first of a month or a year. */
export function timeAxis(times, most) {
  const [first, last] = extent(times);
  const [low, high] = [first - DAY, last + DAY];
  const days = (high - low) / DAY;
  const ticks = [];
  if (days < 70) {
    for (let time = first; time <= last; time += DAY * Math.ceil(days / most))
      ticks.push([time, dateOf(time)]);
    return { low, high, ticks };
  }
  const step =
    [1, 2, 3, 4, 6, 12, 24, 60, 120, 240, 600].find((months) => days / 30.4 / months <= most) ?? 1200;
  const month = step < 12 ? "short" : undefined;
  const { format } = new Intl.DateTimeFormat("en-US", { year: "numeric", month, timeZone: "UTC" });
  for (let months = Math.floor((new Date(low).getUTCFullYear() * 12) / step) * step; ; months += step) {
    const time = Date.UTC(Math.floor(months / 12), months % 12);
    if (time > high) return { low, high, ticks };
    if (time >= low) ticks.push([time, format(time)]);
  }
}
