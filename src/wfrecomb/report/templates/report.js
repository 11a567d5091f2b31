"use strict";
// Only one page of rows is in the document at a time, so a large grid stays quick.
const PAGE = 25;
const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
};

function shown(value) {
  if (value === null) return "";
  if (typeof value === "string" || (Number.isInteger(value) && Math.abs(value) < 1e9)) return String(value);
  const size = Math.abs(value);
  return size < 1e-3 || size >= 1e9 ? value.toExponential() : String(value);
}

// Text such as "0.01" counts as a number.
function comparable(value) {
  return value === null || value === "" || Number.isNaN(Number(value)) ? value : Number(value);
}

// A word is either a comparison, as in N>=1e4, or text to find in any column.
function matcher(word, columns) {
  const [, name, operator, wanted] = word.match(/^(\w+)(<=|>=|=|<|>)(.+)$/) || [];
  const column = columns.indexOf(name);
  if (column < 0) return (row) => row.some((value) => shown(value).toLowerCase().includes(word.toLowerCase()));
  return (row) => row[column] !== null && COMPARISONS[operator](comparable(row[column]), comparable(wanted));
}

function order(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  const [x, y] = [comparable(a), comparable(b)];
  if (typeof x !== typeof y) return typeof x === "number" ? -direction : direction;
  return direction * ((x > y) - (x < y));
}

// The page holds each column apart, and a value that repeats only once.
function readTable(box) {
  const table = JSON.parse(box.querySelector("script").textContent);
  const data = Object.values(table.columns).map(({ values, codes }) => (codes ? codes.map((code) => values[code] ?? null) : values));
  return { ...table, columns: Object.keys(table.columns), rows: data[0].map((_, i) => data.map((column) => column[i])) };
}

function setUpTable(box, { columns, rows }) {
  const [select, input, body] = ["select", "input", "tbody"].map((name) => box.querySelector(name));
  const family = (row) => row[columns.indexOf("quantity")].split("[")[0];
  let page = 0;

  function update() {
    const tests = input.value.split(/\s+/).filter(Boolean).map((word) => matcher(word, columns));
    const found = rows.filter((row) => (!select.value || family(row) === select.value) && tests.every((test) => test(row)));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    body.replaceChildren();
    for (const row of found.slice(page * PAGE, (page + 1) * PAGE)) {
      const line = body.insertRow();
      for (const value of row) line.insertCell().textContent = shown(value);
    }
    const last = Math.min((page + 1) * PAGE, found.length);
    box.querySelector(".count").textContent = last ? `Rows ${page * PAGE + 1} to ${last} of ${found.length}.` : "No rows match.";
    box.querySelector(".previous").disabled = page === 0;
    box.querySelector(".next").disabled = last === found.length;
  }

  function turnTo(number) {
    page = number;
    update();
  }

  const header = box.querySelector("thead").insertRow();
  columns.forEach((name, column) => {
    const cell = header.appendChild(document.createElement("th"));
    cell.appendChild(document.createElement("button")).textContent = name;
    cell.addEventListener("click", () => {
      const direction = cell.ariaSort === "ascending" ? -1 : 1;
      for (const other of header.cells) other.ariaSort = null;
      cell.ariaSort = direction > 0 ? "ascending" : "descending";
      rows.sort((a, b) => order(a[column], b[column], direction));
      turnTo(0);
    });
  });
  select.add(new Option("all", ""));
  const families = [...new Set(rows.map(family))].sort();
  for (const name of families) select.add(new Option(name, name));
  select.value = ["mse", "p_coalescence"].find((name) => families.includes(name)) || "";
  select.addEventListener("change", () => turnTo(0));
  input.addEventListener("input", () => turnTo(0));
  box.querySelector(".previous").addEventListener("click", () => turnTo(page - 1));
  box.querySelector(".next").addEventListener("click", () => turnTo(page + 1));
  update();
}
