// Draws every .plot from the JSON inside it, in the colours of the page's theme, and sorts tables.
(() => {
  "use strict";
  const INK = /#3d4654/g; // figures.theme.INK
  const variable = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

  function template() {
    const axis = {
      automargin: true, gridcolor: variable("--grid"), linecolor: variable("--line"), showline: true,
      ticks: "outside", ticklen: 4, tickcolor: variable("--line"), zeroline: false,
      title: { standoff: 8 }, exponentformat: "power",
      ticklabeloverflow: "allow", // The margins make room. Hiding would measure every label.
    };
    return {
      layout: {
        font: { family: variable("--font"), size: 12, color: variable("--text") },
        paper_bgcolor: variable("--card"), plot_bgcolor: variable("--card"),
        modebar: { bgcolor: variable("--card"), color: variable("--quiet"), activecolor: variable("--accent") },
        xaxis: { ...axis, showgrid: false }, yaxis: axis,
      },
    };
  }

  function saveAs(format, name) {
    return {
      name: format, title: `Save as ${format.toUpperCase()}`,
      icon: format === "svg" ? Plotly.Icons.disk : Plotly.Icons.camera,
      click: (plot) => Plotly.downloadImage(plot, {
        format, filename: name.replace(/[^\p{L}\p{N}]+/gu, "-"), scale: format === "png" ? 3 : 1,
        width: plot.clientWidth, height: plot.layout.height,
      }),
    };
  }

  async function draw(element) {
    element.source ??= element.querySelector("script").textContent;
    const figure = JSON.parse(element.source.replace(INK, variable("--ink")));
    const name = element.getAttribute("aria-label");
    // Plotly reports a click only near a point, and a night can be clicked anywhere.
    if (element.matches("[data-viewer] [data-recording]") && figure.layout.hovermode === "closest") figure.layout.hoverdistance = -1;
    await Plotly.react(element, figure.data, { ...figure.layout, template: template() }, {
      responsive: true, displaylogo: false, showSendToCloud: false,
      modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"], [saveAs("png", name), saveAs("svg", name)]],
    });
    if (!("drawn" in element.dataset)) element.dispatchEvent(new Event("plot:drawn", { bubbles: true }));
    element.dataset.drawn = "";
  }

  document.addEventListener("click", ({ target }) => {
    if (!target.matches("button.sort")) return;
    const table = target.closest("table"), rising = target.parentElement.ariaSort !== "ascending";
    table.unsorted ??= [...table.tBodies[0].rows];
    const rows = target.dataset.order.split(" ").map((number) => table.unsorted[number]);
    for (const heading of table.tHead.rows[0].cells) heading.ariaSort = null;
    target.parentElement.ariaSort = rising ? "ascending" : "descending";
    table.tBodies[0].append(...(rising ? rows : rows.reverse()));
  });

  function drawAll(again) {
    for (const element of document.querySelectorAll(".plot")) {
      if (again || !element.source) draw(element);
    }
  }

  drawAll(false);
  document.addEventListener("htmx:afterSettle", () => drawAll(false));
  document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.source && Plotly.purge(target));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawAll(true));
})();
