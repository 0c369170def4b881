// What a plot can do only on the site: open the viewer at a click, and fetch more detail on a zoom.
(() => {
  "use strict";

  // Plotly gives a date as text without a zone. See figures.hypnogram.TimeAxis.
  function seconds(plot, x) {
    const text = (date) => (date.length > 10 ? date.replace(" ", "T") : `${date}T00:00`) + "Z";
    return (typeof x === "number" ? x : Date.parse(text(x))) / 1000 - plot.layout.meta.origin_s;
  }

  function moment(plot, { points: [point], event }) {
    const own = point.data.meta, index = point.pointIndex ?? point.pointNumber;
    if (own?.recordings) {
      const at = Array.isArray(own.seconds) ? own.seconds[index] : own.seconds;
      return at === undefined ? null : [own.recordings[own.which?.[index] ?? 0], at];
    }
    if (!plot.dataset.recording || point.xaxis.type !== "date") return null;
    // The pointer's place, and not the nearest point's: a long phase has points only at its ends.
    const pixel = event.clientX - plot.getBoundingClientRect().left - point.xaxis._offset;
    return [plot.dataset.recording, seconds(plot, point.xaxis.p2c(pixel))];
  }

  function show(form, from, to) {
    form.elements.from_s.value = from;
    form.elements.to_s.value = to;
    form.dispatchEvent(new Event("change", { bubbles: true }));
  }

  document.addEventListener("plot:drawn", ({ target: plot }) => {
    const viewer = plot.closest("[data-viewer]")?.dataset.viewer, form = plot.closest("form");
    if (viewer && (plot.dataset.recording || plot.data.some((trace) => trace.meta?.recordings))) {
      plot.closest("figure").querySelector("figcaption span")?.append(
        Object.assign(document.createElement("span"), { className: "unprinted", textContent: " Click to see the signals there." }),
      );
      plot.on("plotly_click", (click) => {
        const found = moment(plot, click);
        if (found) location.assign(`${viewer}?${new URLSearchParams({ recording: found[0], at: Math.max(0, Math.floor(found[1])) })}`);
      });
    }
    if (form?.elements.from_s && plot.layout.meta?.origin_s !== undefined) {
      plot.on("plotly_relayout", (changes) => {
        const edge = (side) => Object.entries(changes).find(([key]) => new RegExp(`^xaxis\\d*\\.range\\[${side}]`).test(key));
        if (edge(0) && edge(1)) show(form, seconds(plot, edge(0)[1]), seconds(plot, edge(1)[1]));
      });
    }
  });

  document.addEventListener("click", ({ target }) => {
    if (target.dataset.span) show(target.form, ...target.dataset.span.split(" "));
  });
})();
