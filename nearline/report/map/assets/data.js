// The study's words and tables, unpacked from what tables.py and shapes.py wrote.

let content = JSON.parse(document.getElementById("content").textContent);

/** What the live map adds to the pages and popups, by the name of the place. A file has none. */
const actions = {};

const word = (key) => content.words[`map.${key}`];
const term = (key) => content.words[`terms.${key}`];

const sorted = (items, rank) => [...items].sort((a, b) => rank(a) - rank(b));

const numbers = new Intl.NumberFormat(content.lang, {
  maximumFractionDigits: 0,
  maximumSignificantDigits: 3,
  roundingPriority: "morePrecision",
  useGrouping: false,
});
const withUnit = (text, unit) => (unit ? `${text}\u00a0${unit}` : text);
const amount = (value, unit) => withUnit(numbers.format(value), unit);

/** A row of a table. Each column is a property, and is null where its cell is missing. */
class Row {
  constructor(table, position) {
    this.table = table;
    this.position = position;
  }

  /** A cell as people read it, or undefined. */
  text(name) {
    const column = this.table.columns[name];
    return column?.texts[column.index[this.position]];
  }

  amount(name) {
    const text = this.text(name);
    return text && withUnit(text, this.table.columns[name].unit);
  }

  /** Its dimension (0, 1 or 2) and its paths of [latitude, longitude]. */
  get shape() {
    if (this.table.name === "sections")
      return (this.outline ??= { dimension: 2, paths: [sectionOutline(this)] });
    return this.table.shapes[this.position];
  }

  get points() {
    return this.shape?.paths.flat() ?? [];
  }
}

class Table {
  #groups = {};
  #packed;
  #shapes;

  constructor(name, { title, length, columns, shapes }) {
    Object.assign(this, { name, title, columns });
    this.#packed = shapes;
    class OwnRow extends Row {}
    for (const [key, { index, values, texts }] of Object.entries(columns)) {
      Object.defineProperty(OwnRow.prototype, key, {
        get() {
          return (values ?? texts)[index[this.position]] ?? null;
        },
      });
    }
    this.rows = Array.from({ length }, (_, position) => new OwnRow(this, position));
  }

  get shapes() {
    return (this.#shapes ??= this.#packed ? unpackShapes(this.#packed) : []);
  }

  /** The rows in which a column has this value. */
  where(name, value) {
    if (!this.#groups[name]) {
      const groups = (this.#groups[name] = new Map());
      for (const row of this.rows) {
        if (!groups.has(row[name])) groups.set(row[name], []);
        groups.get(row[name]).push(row);
      }
    }
    return this.#groups[name].get(value) ?? [];
  }

  /** A column's distinct numbers, in rising order. */
  distinct(name) {
    return sorted(this.columns[name]?.values ?? [], (value) => value);
  }
}

function unpackShapes({ per_degree, dimension, paths, points, steps: listed }) {
  const steps = JSON.parse(`[${listed}]`);
  let [x, y, path, step] = [0, 0, 0, 0];
  const nextPoint = () => {
    x += steps[step++];
    y += steps[step++];
    return [y / per_degree, x / per_degree];
  };
  const nextPath = () => Array.from({ length: points[path++] }, nextPoint);
  return paths.map((length, i) => ({ dimension: dimension[i], paths: Array.from({ length }, nextPath) }));
}

let tables;
let storedNames = null;

/** Text with each unnamed line under its readable name. Rows keep the stored names, by which they are joined. */
const readable = (text) => (storedNames ? text.replace(storedNames, (name) => content.names[name]) : text);

function unpackNames() {
  const longestFirst = sorted(Object.keys(content.names), (name) => -name.length);
  const literal = (name) => name.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  storedNames = longestFirst.length ? new RegExp(longestFirst.map(literal).join("|"), "g") : null;
}

function unpackTables() {
  const entries = Object.entries(content.tables);
  tables = Object.fromEntries(entries.map(([name, packed]) => [name, new Table(name, packed)]));
}

const VERDICTS = ["fail", "not_assessed", "pass"];
const worstVerdict = (verdicts) => VERDICTS.find((verdict) => verdicts.includes(verdict));

/** A power line has no verdict of its own but that on the fields of its cross-sections. */
function verdictOf(row) {
  if (row.table === tables.doubts) return "not_assessed";
  if (row.table !== tables.power_lines) return row.verdict;
  return worstVerdict(tables.field_sections.where("power", row.name).map((section) => section.verdict));
}

const powerLine = (name) => tables.power_lines.where("name", name)[0];
const telecomLine = (name) => tables.telecom_lines.where("name", name)[0];
const pairNumbered = (id) => tables.pairs.where("pair_id", id)[0];

/** The length of a short span on the WGS 84 ellipsoid. */
function spanMetres([lat1, lon1], [lat2, lon2]) {
  const [radius, eccentricity2, radian] = [6378137, 0.00669438, Math.PI / 180];
  const lat = ((lat1 + lat2) / 2) * radian;
  const w = 1 - eccentricity2 * Math.sin(lat) ** 2;
  const north = ((lat2 - lat1) * (1 - eccentricity2)) / w;
  return (Math.hypot(north, (lon2 - lon1) * Math.cos(lat)) * radian * radius) / Math.sqrt(w);
}

/** The points of a line's route from one chainage to another, in either direction. */
function stretchOf(line, from, to) {
  const path = line.shape.paths[0];
  let sum = 0;
  const along = (line.shape.along ??= path.map((point, i) => (sum += i && spanMetres(path[i - 1], point))));
  const at = (chainage) => {
    const next = along.findIndex((s, i) => i > 0 && s >= chainage);
    if (next < 0) return path.at(-1);
    const share = Math.max(chainage - along[next - 1], 0) / (along[next] - along[next - 1] || 1);
    return path[next].map((end, axis) => path[next - 1][axis] * (1 - share) + end * share);
  };
  const inner = path.filter((_, i) => along[i] > Math.min(from, to) && along[i] < Math.max(from, to));
  return [at(from), ...(from > to ? inner.reverse() : inner), at(to)];
}

/** The place so many metres to the right of a line. */
function besideLine(line, chainage, right) {
  const [[lat, lon], [nextLat, nextLon]] = [chainage, chainage + 1].map((s) => stretchOf(line, s, s)[0]);
  const squeeze = Math.cos((lat * Math.PI) / 180);
  return [lat - right * (nextLon - lon) * squeeze, lon + (right * (nextLat - lat)) / squeeze];
}

/** The ground between the two lines along a section of approach. */
function sectionOutline(section) {
  return [
    ...stretchOf(telecomLine(section.telecom), section.telecom_from_m, section.telecom_to_m),
    ...stretchOf(powerLine(section.power), section.power_to_m, section.power_from_m),
  ];
}

const NEGLIGIBLE_SHARE = 0.05;

/** The sections that give most for their length, and together all but a negligible share of `amountOf`. */
function strongest(sections, amountOf) {
  const perMetre = (section) =>
    amountOf(section) / (Math.abs(section.power_to_m - section.power_from_m) || 1);
  let spare = NEGLIGIBLE_SHARE * sections.reduce((sum, section) => sum + amountOf(section), 0);
  return sorted(sections, perMetre).filter((section) => (spare -= amountOf(section)) < 0);
}

const sectionsOf = (pair) => tables.sections.where("pair_id", pair.pair_id);
const mainSections = (pair) =>
  (pair.main ??= new Set(strongest(sectionsOf(pair), (s) => Math.abs(s.coupling_ohm))));

/** The whole of a wire, unless the approach would be lost in it. */
function approachOn(pairs, lines) {
  const main = pairs.flatMap((pair) => [...mainSections(pair)]).flatMap((section) => section.points);
  const whole = [...main, ...lines.flatMap((line) => line.points)];
  const size = (points) => L.bounds(points).getSize().distanceTo([0, 0]);
  return main.length && size(whole) > 1.5 * size(main) ? main : whole;
}

const LEAST_DOUBT_VIEW_M = 600;

/** The points that the map must take in to show a row. */
function extentOf(row) {
  if (row.table === tables.pairs) return [...row.points, ...approachOn([row], [telecomLine(row.telecom)])];
  if (row.table === tables.telecom_lines)
    return [...wireOf(row), ...ofNetwork(tables.worst_points, row)].flatMap((part) => part.points);
  if (row.table !== tables.doubts) return row.points;
  const box = L.latLng(row.points[0]).toBounds(Math.max(4 * row.gap_m, LEAST_DOUBT_VIEW_M));
  return [box.getSouthWest(), box.getNorthEast()];
}
