// A north-up map in SVG. It is flat, which does for the reach of VHF.

const METRES_PER_DEGREE = 111195;
const MARGIN_PX = 70;

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export class SeaMap {
  #svg; #origin; #coast = shape("g", {}); #marks = shape("g", {});
  #scale = 1;
  /** Pixels to a metre about the ship, or null to show every station. */
  #zoom = null;

  constructor(svg, [lat, lon]) {
    this.#svg = svg;
    this.#origin = [lat, lon];
    svg.replaceChildren(this.#coast, this.#marks);
  }

  setCoastline({ lines, areas }) {
    const ring = (places) => `${this.#path(places)}Z`;
    this.#coast.replaceChildren(
      ...areas.map((rings) => shape("path", { class: "land", d: rings.map(ring).join("") })),
      shape("path", { class: "shore", d: lines.map((line) => this.#path(line)).join("") }),
    );
  }

  zoomBy(factor) { this.#zoom = Math.min(Math.max(this.#scale * factor, 1e-4), 20); }
  showAll() { this.#zoom = null; }
  showAround(metres) { this.#zoom = Math.min(this.#svg.clientWidth, this.#svg.clientHeight) / (2 * metres); }

  draw({ fix, gnss, stations }, track) {
    const [width, height] = [this.#svg.clientWidth, this.#svg.clientHeight];
    const ship = fix?.usable ? [fix.lat, fix.lon] : null;
    const last = ship ?? track.findLast(Boolean);
    const places = [...stations.map(({ lat, lon }) => [lat, lon]), ...(last ? [last] : [])];
    const [x0, y0, scale] = this.#view(places, last, width, height);
    const pixels = (place) => {
      const [x, y] = this.#metres(place);
      return [x0 + scale * x, y0 + scale * y];
    };
    const at = (place, turn = 0) => `translate(${pixels(place)}) rotate(${turn})`;
    const world = `translate(${x0} ${y0}) scale(${scale})`;
    this.#scale = scale;
    this.#coast.setAttribute("transform", world);

    const marks = [shape("path", { class: "track", transform: world, d: this.#path([...track, ship]) })];
    for (const { name, lat, lon, state } of stations) {
      marks.push(
        shape("path", { class: `mark ${state}`, transform: at([lat, lon]), d: "M0-8 7 5H-7Z" }),
        shape("text", { transform: at([lat, lon]), y: 20, "text-anchor": "middle" }, name),
      );
    }
    if (ship) {
      const d = fix.course_deg === null ? "M-5 0a5 5 0 1 0 0-.01Z" : "M0-11 6 8 0 4-6 8Z";
      marks.push(
        shape("circle", { class: "bound", transform: at(ship), r: fix.bound_m * scale }),
        shape("path", { class: "ship", transform: at(ship, fix.course_deg ?? 0), d }),
      );
    }
    if (gnss.state === "parted" && gnss.lat !== null) {
      const transform = at([gnss.lat, gnss.lon]);
      marks.push(
        shape("path", { class: "stroke parted", transform, d: "M-6-6 6 6M-6 6 6-6" }),
        shape("text", { class: "parted", transform, x: 10, y: 4 }, "GNSS"),
      );
    }
    this.#marks.replaceChildren(...marks, ...scaleBar(scale, height));
  }

  #view(places, centre, width, height) {
    const points = places.map((place) => this.#metres(place));
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const values = points.map((point) => point[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    const fit = (size, span) => Math.max(size - 2 * MARGIN_PX, 50) / Math.max(span, 100);
    const scale = this.#zoom ?? Math.min(fit(width, right - left), fit(height, bottom - top));
    const [x, y] = this.#zoom && centre ? this.#metres(centre) : [(left + right) / 2, (top + bottom) / 2];
    return [width / 2 - scale * x, height / 2 - scale * y, scale];
  }

  #metres([lat, lon]) {
    const east = ((((lon - this.#origin[1]) % 360) + 540) % 360) - 180;
    const squeeze = Math.cos((this.#origin[0] * Math.PI) / 180);
    return [east * squeeze * METRES_PER_DEGREE, (this.#origin[0] - lat) * METRES_PER_DEGREE];
  }

  /** A null among the places is a break. */
  #path(places) {
    const step = (place, index) =>
      (places[index - 1] ? "L" : "M") + this.#metres(place).map((m) => m.toFixed(1));
    return places.map((place, index) => (place ? step(place, index) : "")).join("");
  }
}

function scaleBar(scale, height) {
  const decade = 10 ** Math.floor(Math.log10(130 / scale));
  const metres = decade * [5, 2, 1].find((times) => times * decade * scale <= 130.1);
  const label = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  return [
    shape("path", { class: "stroke", d: `M12 ${height - 18}v6h${metres * scale}v-6` }),
    shape("text", { x: 18, y: height - 18 }, label),
  ];
}
