// What a ship would meet where it is held. With other gangs, stays can be shorter than they are
// drawn, so only what a ship's shortest stay meets is certain.
/** @import { Box, Ship, Week } from "#api" */
import { overlap } from "./geometry.js";
import { time } from "./words.js";

/** @type {(ship: Ship, box: Box) => Box} */
function shortest({ limits }, box) {
  const run = limits?.stays.find(([low, high]) => low <= box.position && box.position < high);
  return run ? { ...box, departure: box.start + run[2] } : box;
}

/** @param {Ship} ship */
const isFixed = (ship) => ship.berthed || (ship.berth_locked && ship.time_locked);

/** @type {(week: Week, ship: Ship, box: Box) => Ship[]} */
const surelyMet = ({ grid, ships }, ship, box) =>
  ships.filter(
    (other) =>
      other !== ship && other.box && overlap(grid, shortest(ship, box), shortest(other, other.box)),
  );

/**
 * Why a drop would be refused. Empty if only the server can tell.
 * @type {(week: Week, ship: Ship, box: Box) => string}
 */
export function obstacle(week, ship, box) {
  const [{ grid }, { limits }, least] = [week, ship, shortest(ship, box)];
  if (!limits) return "";
  /** @type {(ranges: number[][], at: number) => boolean} */
  const within = (ranges, at) => ranges.some(([low, high]) => low <= at && at < high);
  const firm = surelyMet(week, ship, box).find(isFixed);
  if (box.start < limits.earliest_start) {
    return `It cannot berth before ${time(grid, limits.earliest_start)}`;
  }
  if (within(limits.starts, box.start)) return "A tide or another rule bars this time";
  if (within(limits.positions, box.position)) return "A rule bars this berth";
  if (grid.closed.some((closed) => overlap(grid, least, closed))) return "The quay is closed here";
  if (firm) return `${firm.id} ${firm.berthed ? "has berthed" : "is locked"} here`;
  return least.departure > limits.latest_end
    ? `It must leave by ${time(grid, limits.latest_end)}`
    : "";
}

/**
 * What a drop would take, where there is no obstacle.
 * @type {(week: Week, ship: Ship, box: Box) => string}
 */
export function outlook(week, ship, box) {
  const { grid, ships } = week;
  /** @param {Ship[]} some */
  const names = (some) => some.map((other) => other.id).join(", ");
  const least = shortest(ship, box);
  const met = ships.filter((other) => other !== ship && other.box && overlap(grid, box, other.box));
  const sure = met.filter((other) => other.box && overlap(grid, least, other.box));
  const unsure = met.filter((other) => !sure.includes(other));
  const closes = grid.closed.some((closed) => overlap(grid, box, closed));
  const sooner = closes || unsure.some(isFixed);
  const breaks = [
    (ship.promised_position ?? box.position) !== box.position && "berth",
    (ship.promised_start ?? box.start) !== box.start && "time",
  ].filter(Boolean);
  const parts = [
    breaks.length > 0 && `it breaks the promise of its ${breaks.join(" and ")}`,
    sure.length > 0 && `${names(sure)} must make room`,
    sooner && `it needs more cranes, to leave before ${closes ? "the closure" : names(unsure)}`,
    !sooner && unsure.length > 0 && `it needs more cranes, or ${names(unsure)} gives way`,
  ].filter(Boolean);
  return parts.length ? `⚠ ${parts.join("; ").replace(/^it /, "It ")}` : "✓ The quay is free";
}
