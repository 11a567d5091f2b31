// Any cell of a sweep: its numbers, and one quantity along one axis through it.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

function drawn(parent, tag, attributes, text) {
  const shape = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  if (text !== undefined) shape.textContent = text;
  return shape;
}

// Logarithmic where positive values span decades. `at` gives a value's share of the height.
function scaleOf(values) {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const isLog = least > 0 && most > 100 * least;
  const f = isLog ? (x) => Math.log10(Math.max(x, least / 100)) : (x) => x;
  const margin = 0.06 * (f(most) - f(least)) || Math.abs(most) / 10 || 1;
  const [low, high] = [f(least) - margin, f(most) + margin];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = isLog ? Math.ceil((high - low) / 6) : unit * [1, 2, 5, 10].find((k) => k * unit >= (high - low) / 6);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(Number((isLog ? 10 ** (k * step) : k * step).toPrecision(12)));
  return { ticks, at: (x) => Math.min(1, Math.max(0, (f(x) - low) / (high - low))) };
}

// Each value of the axis is a labelled group, so no line suggests a course between them.
function plot(svg, groups, engines, title) {
  const [width, height, left, top, bottom] = [Math.min(svg.parentNode.clientWidth, 720), 260, 62, 8, 42];
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", height);
  const rows = groups.flatMap((group) => group.rows);
  if (!rows.length) return;
  const isPositive = rows.some((row) => row.estimate > 0) && rows.every((row) => row.estimate >= 0);
  const values = rows.flatMap((row) => [row.estimate, row.expected, row.low, row.high]).filter((x) => x !== null);
  const positive = values.filter((x) => x > 1e-22);
  const scale = scaleOf(isPositive && positive.some((x) => x > 1000 * positive[0] || x < positive[0] / 1000) ? positive : values);
  const y = (value) => top + (1 - scale.at(value)) * (height - top - bottom);
  const slot = (width - left) / groups.length;
  const every = Math.ceil((7 * groups.reduce((most, group) => Math.max(most, group.label.length + 1), 0)) / slot);
  const chosen = groups.findIndex((group) => group.isChosen); // which always has its label
  groups.forEach((group, i) => {
    const x = left + i * slot;
    const band = drawn(svg, "rect", { x, y: top, width: slot, height: height - top - bottom, class: group.isChosen ? "chosen" : "" });
    drawn(band, "title", {}, group.label);
    band.addEventListener("click", group.choose);
    if ((i - chosen) % every === 0) drawn(svg, "text", { x: x + slot / 2, y: height - bottom + 16, "text-anchor": "middle" }, group.label);
    for (const row of group.rows) {
      const k = engines.indexOf(row.engine);
      const [cx, colour] = [x + (slot * (k + 1)) / (engines.length + 1), COLOURS[k % COLOURS.length]];
      if (row.expected !== null && scale.at(row.expected) > 0) {
        const dashes = row.expected_kind === "exact" ? "" : "2 3";
        drawn(svg, "path", { d: `M${x + 0.1 * slot} ${y(row.expected)}h${0.8 * slot}`, stroke: "#444", "stroke-dasharray": dashes });
      }
      if (row.low !== null) drawn(svg, "path", { d: `M${cx} ${y(row.low)}V${y(row.high)}`, stroke: colour });
      if (scale.at(row.estimate) > 0) drawn(svg, "circle", { cx, cy: y(row.estimate), r: Math.min(3, slot / 3), fill: colour });
    }
  });
  for (const tick of scale.ticks) drawn(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, shown(tick));
  drawn(svg, "path", { d: `M${left} ${top}V${height - bottom}H${width}`, stroke: "#444", fill: "none" });
  drawn(svg, "text", { x: (left + width) / 2, y: height - 6, "text-anchor": "middle" }, title);
}

function setUpPicker(box, { columns, rows: lists, axes, sizes, meanings }) {
  const rows = lists.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])));
  // A row without an N belongs to every N. An option that is not in use is a value of its own.
  const has = (row, axis, value) => row[axis] === value || (axis === "N" && row.N === null);
  const valuesOf = (some, axis) => [...new Set(some.map((row) => row[axis]))].filter((x) => x !== null || axis !== "N").sort((a, b) => order(a, b, 1));
  const label = (value) => (value === null ? "default" : shown(value));
  // Where each list of links has an n of its own, rho says both.
  const isTied = new Set(rows.map((row) => `${row.n} ${row.rho}`)).size === valuesOf(rows, "rho").length;
  const varying = axes.filter((axis) => valuesOf(rows, axis).length > 1 && !(axis === "n" && isTied));
  const [quantity, along] = box.querySelectorAll("select");
  const selects = {};
  let cell = rows.findLast((row) => row.N !== null) || rows[0];

  // Not every combination exists, so the other axes move as little as they can.
  function choose(axis, value) {
    const likeness = (row) => varying.filter((other) => row[other] === cell[other]).length;
    cell = rows.filter((row) => row[axis] === value).reduce((best, row) => (likeness(row) > likeness(best) ? row : best));
    update();
  }

  function update() {
    const through = (axis) => rows.filter((row) => varying.every((other) => other === axis || has(row, other, cell[other])));
    for (const axis of varying) selects[axis].value = JSON.stringify(cell[axis]);
    const own = through(null);
    const names = [...new Set(own.map((row) => row.quantity))].sort();
    const wanted = [quantity.value, "mse", "p_coalescence", "segments", names[0]].find((name) => names.includes(name));
    quantity.replaceChildren(...names.map((name) => new Option(meanings[name.split("[")[0]] ? `${name}: ${meanings[name.split("[")[0]]}` : name, name)));
    quantity.value = wanted;

    const axis = along.value || "t";
    const line = through(axis).filter((row) => row.quantity === wanted);
    const values = valuesOf(line, axis);
    const engines = [...new Set(line.map((row) => row.engine))].sort();
    const groups = (values.length ? values : [cell[axis]]).map((value) => ({
      label: label(value),
      rows: line.filter((row) => has(row, axis, value)),
      isChosen: value === cell[axis],
      choose: () => choose(axis, value),
    }));
    plot(box.querySelector("svg"), groups, engines, axis);
    box.querySelector(".key").replaceChildren(...engines.map((engine, k) => {
      const entry = Object.assign(document.createElement("b"), { textContent: `● ${engine} ` });
      entry.style.color = COLOURS[k % COLOURS.length];
      return entry;
    }));

    const listed = ["quantity", "engine", "samples", "estimate", "low", "high", "expected", "expected_kind", "bound", "note"];
    const [head, body] = ["thead", "tbody"].map((name) => box.querySelector(name));
    for (const part of [head, body]) part.replaceChildren();
    const header = head.insertRow();
    for (const name of listed) header.appendChild(document.createElement("th")).textContent = name;
    for (const row of own.sort((a, b) => order(a.quantity, b.quantity, 1))) {
      const cells = body.insertRow();
      for (const name of listed) cells.insertCell().textContent = shown(row[name]);
    }
  }

  for (const axis of varying) {
    const holder = box.querySelector(".axes").appendChild(document.createElement("label"));
    selects[axis] = Object.assign(document.createElement("select"), { name: axis });
    holder.append(`${axis} `, selects[axis]);
    for (const value of valuesOf(rows, axis)) selects[axis].add(new Option((axis === "N" && sizes[value]) || label(value), JSON.stringify(value)));
    selects[axis].addEventListener("change", () => choose(axis, JSON.parse(selects[axis].value)));
    along.add(new Option(axis, axis));
  }
  along.parentNode.hidden = !varying.length;
  for (const select of [quantity, along]) select.addEventListener("change", update);
  window.addEventListener("resize", update);
  update();
}

for (const box of document.querySelectorAll(".numbers")) {
  const table = readTable(box);
  if (table.rows.length) setUpPicker(box.querySelector(".picker"), table);
  else box.querySelector(".picker").hidden = true;
  setUpTable(box.querySelector(".cells"), table);
}
