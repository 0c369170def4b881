// Draws every .plot from the JSON inside it, in the colours of the page's theme, and sorts tables.
(() => {
  "use strict";
  const INK = /#3d4654/g; // figures.theme.INK
  const variable = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

  function template(colours = variable, fontSize = 12) {
    const axis = {
      automargin: true, gridcolor: colours("--grid"), linecolor: colours("--line"), showline: true,
      ticks: "outside", ticklen: 4, tickcolor: colours("--line"), zeroline: false,
      title: { standoff: 8 }, exponentformat: "power",
      ticklabeloverflow: "allow", // The margins make room. Hiding would measure every label.
    };
    return {
      layout: {
        font: { family: colours("--font"), size: fontSize, color: colours("--text") },
        paper_bgcolor: colours("--card"), plot_bgcolor: colours("--card"),
        modebar: { bgcolor: colours("--card"), color: colours("--quiet"), activecolor: colours("--accent") },
        xaxis: { ...axis, showgrid: false }, yaxis: axis,
      },
    };
  }

  // In the page's colours, or in those that `colours` gives for the stylesheet's variables.
  function figureOf(element, colours = variable, fontSize = 12) {
    element.source ??= element.querySelector("script").textContent;
    const { data, layout } = JSON.parse(element.source.replace(INK, colours("--ink")));
    return { data, layout: { ...layout, template: template(colours, fontSize) } };
  }

  // Plotly cuts off a title that is longer than its axis, so break it near its middle. Stacked panels keep theirs.
  function wrapTitles(layout, width, height, fontSize = 12) {
    for (const [axis, room] of [[layout.xaxis, width - 60], [layout.yaxis, height - 60]]) {
      const text = axis?.title?.text ?? "", isWhole = !axis?.domain || axis.domain[1] - axis.domain[0] > 0.9;
      if (!isWhole || text.includes("<") || text.length * 0.62 * fontSize < room) continue;
      const spaces = [...text.matchAll(/ /g)].map(({ index }) => index);
      const [at] = spaces.sort((a, b) => Math.abs(a - text.length / 2) - Math.abs(b - text.length / 2));
      if (at) axis.title.text = `${text.slice(0, at)}<br>${text.slice(at + 1)}`;
    }
  }
  window.somnarium = { figureOf, wrapTitles };

  async function drawThumbnail(element) {
    const figure = figureOf(element, variable, 14), width = 680;
    const image = Object.assign(new Image(), { alt: "" });
    image.src = await Plotly.toImage(figure, { format: "svg", width, height: Math.min(Math.max(figure.layout.height, 340), 520) });
    element.replaceChildren(image);
    element.dataset.drawn = "";
  }

  async function draw(element) {
    const figure = figureOf(element);
    wrapTitles(figure.layout, Infinity, figure.layout.height);
    // Plotly reports a click only near a point, and a night can be clicked anywhere.
    if (element.matches("[data-viewer] [data-recording]") && figure.layout.hovermode === "closest") figure.layout.hoverdistance = -1;
    await Plotly.react(element, figure.data, figure.layout, {
      responsive: true, displaylogo: false, showSendToCloud: false,
      modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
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
    for (const element of document.querySelectorAll(".plot, .thumbnail")) {
      if (again || !element.source) (element.matches(".plot") ? draw : drawThumbnail)(element);
    }
  }

  drawAll(false);
  document.addEventListener("htmx:afterSettle", () => drawAll(false));
  document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.layout && Plotly.purge(target));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawAll(true));
})();
