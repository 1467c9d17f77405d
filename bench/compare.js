// Runs the sides of a row in turn, and prints no more digits than their noise allows.
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)];
const median = (values) => quantile(values, 0.5);
const digits = (value) => (value >= 10 ? String(Number(value.toPrecision(2))) : value.toFixed(value < 0.095 ? 2 : 1));
export const shown = (value, unit) => `${value < 1 ? value.toFixed(2) : digits(value)} ${unit}`;
export const times = (ratio) => `${digits(ratio)}×`;

async function inTurn(sides) {
  const each = [];
  for (const side of sides) each.push(await side());
  return each;
}

/**
 * Each round gives spanlog's cost and the peer's, less that of a third side, bare Node, if there is one.
 * `sides` has a function for each, or is one function that runs them all.
 */
export async function compare(unit, sides, { key = "cost", rounds = ROUNDS, asRatio = true, hasFirst = false } = {}) {
  const results = [];
  for (let round = 0; round < rounds; round++) results.push(await (Array.isArray(sides) ? inTurn(sides) : sides()));
  const costs = (side, name) => results.map((each) => each[side][name] - (each[2]?.[name] ?? 0));
  const ratios = (name) => costs(0, name).map((own, round) => costs(1, name)[round] / own);
  const [ours, peer] = [0, 1].map((side) => median(costs(side, key)));
  const range = [0, 1].map((end) => digits(quantile(ratios(key), rounds < 5 ? end : 0.25 + end / 2))).join(" to ");
  const verdict = asRatio
    ? `${times(median(ratios(key)))} (${range})`
    : `${ours < peer ? "-" : "+"}${shown(Math.abs(ours - peer), unit)}`;
  const first = hasFirst ? `${shown(median(costs(0, "first")), unit)}, ${times(median(ratios("first")))}` : "";
  return [shown(ours, unit), shown(peer, unit), verdict, first];
}
