// Draw each chart from the JSON inside it, and keep a strategy hidden or shown in all of them.
(async () => {
  const charts = [...document.querySelectorAll(".chart")];
  const drawn = [];
  const CONFIG = { responsive: true, displayModeBar: false, showTips: false };
  const LAYOUT = {
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom",
              tracegroupgap: 0, itemdoubleclick: false },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2128" },
    hoverlabel: { namelength: -1 },
    // On a phone, a finger on a chart must still scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };

  function draw(chart) {
    const { dates, traces, layout } = JSON.parse(chart.querySelector("script").textContent);
    const data = traces.map((trace) => (dates ? { x: dates, ...trace } : trace));
    Plotly.newPlot(chart, data, { ...LAYOUT, ...layout }, CONFIG);
    chart.on("plotly_legendclick", ({ curveNumber }) => toggle(chart.data[curveNumber]));
    drawn.push(chart);
  }

  // True leaves the click to plotly.js, which toggles that one trace.
  function toggle({ legendgroup, visible }) {
    if (!legendgroup?.startsWith("strategy-")) return true;
    drawTheRest();
    for (const chart of drawn) {
      const own = [...chart.data.keys()].filter((i) => chart.data[i].legendgroup === legendgroup);
      if (own.length) Plotly.restyle(chart, { visible: visible === "legendonly" || "legendonly" }, own);
    }
    return false;
  }

  function drawTheRest() {
    while (charts.length) draw(charts.shift());
  }

  // The browser lays out the paper's pages too late for the charts to follow.
  function fitTo(printing) {
    drawTheRest();
    document.body.classList.toggle("printing", printing);
    for (const chart of drawn) Plotly.relayout(chart, { width: null, height: null, autosize: true });
  }
  addEventListener("beforeprint", () => fitTo(true));
  addEventListener("afterprint", () => fitTo(false));

  // One panel of each group at a time. On paper, all of them.
  for (const group of document.querySelectorAll(".panels")) {
    const panels = [...group.children];
    const bar = Object.assign(document.createElement("div"), { className: "tabs" });
    const show = (chosen) => panels.forEach((panel, i) => {
      panel.classList.toggle("folded", i !== chosen);
      bar.children[i].setAttribute("aria-pressed", i === chosen);
    });
    panels.forEach((panel, i) => {
      const tab = Object.assign(document.createElement("button"), { textContent: panel.dataset.name });
      tab.addEventListener("click", () => show(i));
      bar.append(tab);
    });
    group.before(bar);
    show(0);
  }

  while (charts.length) {
    draw(charts.shift());
    await new Promise(setTimeout); // so that the first screen shows before the rest is drawn
  }
  document.body.dataset.drawn = "true";
})();
