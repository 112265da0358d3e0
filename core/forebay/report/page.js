"use strict";
const OPTIONS = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "resetScale2d", "toImage"]] };
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const USES_SHOWN = 6;
const byId = (id) => document.getElementById(id);

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("content").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function number(value, digits = 5) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(digits - 1);
  return value.toLocaleString("en-US", size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

// Users' text only ever becomes textContent.
function addRow(table, item, cells) {
  const row = table.tBodies[0].insertRow();
  const name = row.insertCell();
  name.textContent = item.name;
  name.appendChild(document.createElement("small")).textContent = item.description;
  for (const [text, className = ""] of cells) Object.assign(row.insertCell(), { textContent: text, className });
}

function setting(variable, values) {
  if (variable.per === "item") return `${variable.size} values, in solutions.csv`;
  if (variable.per === "step") return `a schedule from ${number(values[0], 4)} to ${number(values[2], 4)}, mean ${number(values[1], 4)} ${variable.unit}`;
  if (variable.per === "month") return `${values.map((v, i) => `${MONTHS[i]}\u00a0${number(v)}`).join(", ")} ${variable.unit}`;
  return `${number(values[0])}\u00a0${variable.unit}`;
}

function showTables(run, row) {
  for (const body of document.querySelectorAll("#detail tbody")) body.replaceChildren();
  for (const item of run.figures) {
    const value = item.values[row];
    const limits = [["at least", item.at_least, 1], ["at most", item.at_most, -1]].filter(([, limit]) => limit !== null);
    const aims = [item.goal, ...limits.map(([words, limit]) => `${words} ${number(limit)}`)];
    if (item.benchmark !== null) aims.push(`benchmark ${number(item.benchmark)}`);
    const margins = limits.map(([, limit, side]) => (Math.abs(value - limit) <= 1e-9 * (Math.abs(limit) || 1) ? 0 : side * (value - limit)));
    const margin = Math.min(...margins);
    const verdict = !limits.length ? [""] : margin < 0 ? [`fails by ${number(-margin, 3)}`, "broken"] : [margin ? `holds by ${number(margin, 3)}` : "just holds"];
    const before = item.baseline === null ? [] : [[number(item.baseline), "number"], [item.changes[row]]];
    addRow(byId("scores"), item, [[number(value), "number"], ...before, [item.unit], [aims.filter(Boolean).join("; ") || "reported"], verdict]);
  }
  for (const variable of run.variables) {
    addRow(byId("rules"), variable, [[setting(variable, variable.values[row])], ...(variable.baseline === null ? [] : [[variable.baseline]])]);
  }
}

function showFutures(futures) {
  for (const [id, words] of [["limits", 0], ["spreads", 1]]) {
    byId(id).tBodies[0].replaceChildren();
    for (const [name, ...cells] of futures[id]) addRow(byId(id), { name, description: "" }, cells.map((cell, i) => [cell, i < words ? "" : "number"]));
  }
  return showSeries(byId("future-charts"), futures.charts);
}

function nearestWithSeries(run, goals, row) {
  const widths = goals.map((goal) => Math.max(...goal.values) - Math.min(...goal.values) || 1);
  const distance = (solution) => {
    const other = run.solutions.indexOf(solution);
    return other === row ? -1 : Math.hypot(...goals.map((goal, i) => (goal.values[other] - goal.values[row]) / widths[i]));
  };
  return Object.keys(run.details).map(Number).sort((a, b) => distance(a) - distance(b))[0];
}

async function showSeries(grid, figures) {
  while (grid.children.length < figures.length) grid.appendChild(document.createElement("div"));
  await Promise.all(figures.map((figure, i) => Plotly.react(grid.children[i], structuredClone(figure.data), structuredClone(figure.layout), OPTIONS)));
}

async function main() {
  const run = await unpack();
  const goals = run.goals.map((name) => run.figures.find((item) => item.name === name));
  const plots = {};
  for (const element of document.querySelectorAll("[data-figure]")) {
    const { data, layout } = run.overview[element.dataset.figure];
    plots[element.dataset.figure] = await Plotly.newPlot(element, data, layout, { ...OPTIONS, displayModeBar: element.dataset.figure === "cascade" ? false : "hover" });
  }
  const rowOf = new Map(run.solutions.map((solution, row) => [solution, row]));
  let selected = run.chosen;
  let traced = null;

  function isBrushed(row) {
    return plots.parallel.data[0].dimensions.every(({ constraintrange: ranges }, i) =>
      !ranges || (Array.isArray(ranges[0]) ? ranges : [ranges]).some(([a, b]) => (goals[i].values[row] - a) * (goals[i].values[row] - b) <= 0));
  }

  function drawFront() {
    const [across, up, colour] = ["across", "up", "colour"].map((id, i) => goals[byId(id) ? byId(id).value : i]);
    const kept = run.solutions.filter((_, row) => isBrushed(row));
    const groups = [
      kept.filter((n) => run.feasible[rowOf.get(n)]),
      kept.filter((n) => !run.feasible[rowOf.get(n)]),
      kept.filter((n) => n in run.details),
      [selected],
    ];
    const { data, layout } = plots.front;
    const pick = (goal, solutions) => solutions.map((n) => goal.values[rowOf.get(n)]);
    groups.forEach((solutions, i) => Object.assign(data[i], { x: pick(across, solutions), y: pick(up, solutions), customdata: solutions }));
    Object.assign(data[4], { x: [across.benchmark], y: [up.benchmark], showlegend: across.benchmark !== null && up.benchmark !== null });
    if (data[5]) Object.assign(data[5], { x: [across.baseline], y: [up.baseline] });
    if (colour) {
      Object.assign(data[0].marker, { color: pick(colour, groups[0]), cmin: Math.min(...colour.values), cmax: Math.max(...colour.values) });
      data[0].marker.colorbar.title.text = colour.label;
    }
    for (const [name, goal] of [["xaxis", across], ["yaxis", up]]) {
      layout[name].autorange = layout[name].title.text !== goal.axis;
      layout[name].title.text = goal.axis;
    }
    byId("count").textContent = kept.length < run.solutions.length ? `${kept.length} of ${run.solutions.length} are within the ranges.` : "";
    return Plotly.react(plots.front, data, { ...layout, datarevision: Math.random() }, OPTIONS);
  }

  function showSupplies() {
    const first = byId("first-use").selectedIndex;
    const charts = run.supplies[traced];
    return showSeries(byId("supplies"), [...charts.slice(first), ...charts.slice(0, first)].slice(0, USES_SHOWN));
  }

  async function select(solution) {
    selected = solution;
    const row = rowOf.get(solution);
    const nearest = nearestWithSeries(run, goals, row);
    showTables(run, row);
    if (run.solutions.length > 1) {
      byId("selected").textContent = `Solution ${solution}${run.feasible[row] ? "" : " (infeasible)"}`;
      byId("traced").textContent = `Solution ${nearest} through time`;
      if (byId("tested")) byId("tested").textContent = `Solution ${nearest}`;
      byId("nearest").textContent = nearest === solution ? "" :
        `This is the nearest solution whose series are in the report. For solution ${solution} itself, run: forebay simulate STUDY --solutions RUN --solution ${solution}`;
    }
    if (plots.front) await drawFront();
    if (nearest === traced) return;
    traced = nearest;
    await Promise.all([showSeries(byId("series"), run.details[traced]), showSupplies(), traced in run.futures && showFutures(run.futures[traced])]);
  }

  if (plots.front) {
    plots.front.on("plotly_click", ({ points: [point] }) => point.customdata === undefined || select(point.customdata));
    plots.parallel.on("plotly_restyle", drawFront);
    for (const menu of document.querySelectorAll("#across, #up, #colour")) menu.addEventListener("change", drawFront);
  }
  for (const name of run.uses) byId("first-use").add(new Option(name));
  byId("first-use").addEventListener("change", showSupplies);
  byId("first-use").closest("p").hidden = run.uses.length <= USES_SHOWN;
  await select(run.chosen);
  document.body.dataset.ready = "yes";
}

main();
