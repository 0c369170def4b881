// Saves a figure for a journal: at a column's width, black on white, as SVG or as PNG at 300 dpi, or as its data.
(() => {
  "use strict";
  const WIDTHS_MM = { 1: 85, 2: 180 }, PX_PER_MM = 96 / 25.4, DPI = 300;
  const TYPE_PX = 32 / 3; // 8 pt
  const PAPER = {
    "--font": "Arial, Helvetica, sans-serif", "--text": "#000000", "--ink": "#222222", "--card": "#ffffff",
    "--line": "#444444", "--grid": "#e6e6e6", "--quiet": "#444444", "--accent": "#000000",
  };

  function withType(value) {
    if (Array.isArray(value)) value.forEach(withType);
    else if (value && typeof value === "object") {
      for (const [name, own] of Object.entries(value)) {
        if (/font$/.test(name) && own.size) own.size = TYPE_PX;
        else withType(own);
      }
    }
  }

  async function image(plot, columns, format) {
    const figure = somnarium.figureOf(plot, (name) => PAPER[name], TYPE_PX), { layout } = figure;
    withType(figure);
    // The margins grow by themselves to hold the labels. A zoom is kept.
    layout.margin = { l: 12, r: 14, b: 12, t: Math.min(layout.margin?.t ?? 28, 40) * 0.7 };
    for (const [name, axis] of Object.entries(plot.layout)) {
      if (/^[xy]axis/.test(name) && axis.autorange === false) layout[name] = { ...layout[name], range: axis.range, autorange: false };
    }
    const width = Math.round(WIDTHS_MM[columns] * PX_PER_MM), height = Math.round(Math.min(Math.max(layout.height * 0.85, 220), 225 * PX_PER_MM));
    somnarium.wrapTitles(layout, width, height, TYPE_PX);
    const made = await Plotly.toImage(figure, { format, width, height, scale: format === "png" ? DPI / 96 : 1, imageDataOnly: true });
    if (format === "png") return withResolution(Uint8Array.from(atob(made), (letter) => letter.charCodeAt(0)));
    const inMillimetres = (pixels) => `${((pixels / width) * WIDTHS_MM[columns]).toFixed(1)}mm`;
    return made.replace(/(<svg[^>]*?) width="[^"]*" height="[^"]*"/, `$1 width="${inMillimetres(width)}" height="${inMillimetres(height)}"`);
  }

  // A PNG states its resolution in a pHYs chunk, which may follow the 33 bytes of its signature and header.
  function withResolution(png) {
    const chunk = new DataView(new ArrayBuffer(21)), bytes = new Uint8Array(chunk.buffer), perMetre = Math.round(DPI / 0.0254);
    chunk.setUint32(0, 9);
    bytes.set(new TextEncoder().encode("pHYs"), 4);
    chunk.setUint32(8, perMetre);
    chunk.setUint32(12, perMetre);
    bytes[16] = 1;
    let checksum = ~0;
    for (const byte of bytes.subarray(4, 17)) {
      checksum ^= byte;
      for (let bit = 0; bit < 8; bit += 1) checksum = (checksum >>> 1) ^ (checksum & 1 ? 0xedb88320 : 0);
    }
    chunk.setUint32(17, ~checksum >>> 0);
    return new Blob([png.subarray(0, 33), bytes, png.subarray(33)]);
  }

  const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
  const plain = (html) => (typeof html === "string" ? new DOMParser().parseFromString(html.replaceAll("<br>", " "), "text/html").body.textContent : html);

  // The columns that tell where a point lies on one axis: its value, and the tick that names that place, if one does.
  function placeOn(plot, trace, letter, index) {
    const axis = plot._fullLayout[`${letter}axis${trace[`${letter}axis`].slice(1)}`], step = trace[`d${letter}`] ?? 0;
    const origin = trace[`${letter}0`], value = trace[letter]?.[index] ?? (typeof origin === "number" && !trace[letter] ? origin + index * step : origin);
    const title = plain(axis.title?.text?.startsWith("Click to") ? "" : axis.title?.text);
    if (axis.type === "date" && typeof value === "number") return { [letter]: value / 1000 - plot.layout.meta.origin_s, [`${letter}_axis`]: "Seconds from the start" };
    const tick = axis.ticktext?.[[...(axis.tickvals ?? [])].findIndex((own) => Math.abs(own - value) < (axis.type === "log" ? 1e-9 : 0.5))];
    return { [letter]: plain(value), [`${letter}_axis`]: title, [`${letter}_label`]: Number.isNaN(Number(tick)) ? plain(tick) : "" };
  }

  // A map may be coloured by logarithms, whose exponentials its colour bar gives. The data are what the bar says.
  function asOnTheBar(plot, trace) {
    const bar = plot.layout[trace.coloraxis ?? trace.marker?.coloraxis]?.colorbar, tick = bar?.tickvals?.at(-1);
    const stated = Number(bar?.ticktext?.at(-1).replaceAll("−", "-").replaceAll(",", ""));
    const isLogarithmic = Math.abs(Math.exp(tick) - stated) < Math.abs(tick - stated);
    return (value) => (isLogarithmic && typeof value === "number" ? Math.exp(value) : value);
  }

  function* rowsOf(plot, trace, number) {
    const stated = asOnTheBar(plot, trace);
    const series = { trace: number + 1, series: plain(trace._input.name) ?? "", panel: trace.subplot ?? `${trace.xaxis}${trace.yaxis}` };
    if (isList(trace.z?.[0])) {
      for (const [row, values] of trace.z.entries()) {
        for (const [column, value] of values.entries()) {
          const label = isList(trace.text?.[row]) ? plain(trace.text[row][column]) : "";
          yield { ...series, ...placeOn(plot, trace, "x", column), ...placeOn(plot, trace, "y", row), value: stated(value), label };
        }
      }
      return;
    }
    const lists = {
      r: trace.r, theta: trace.theta, base: trace.base, value: trace.z ?? trace.marker?.color,
      lower_whisker: trace.lowerfence, q1: trace.q1, median: trace.median, q3: trace.q3, upper_whisker: trace.upperfence,
      x_above: trace.error_x?.array, x_below: trace.error_x?.arrayminus, y_above: trace.error_y?.array, y_below: trace.error_y?.arrayminus,
      label: isList(trace.hovertext) ? trace.hovertext : trace.text,
    };
    for (let index = 0; index < trace._length; index += 1) {
      const places = trace.xaxis ? { ...placeOn(plot, trace, "x", index), ...placeOn(plot, trace, "y", index) } : {};
      const more = Object.entries(lists).filter(([, list]) => isList(list)).map(([name, list]) => [name, name === "value" ? stated(list[index]) : plain(list[index])]);
      yield { ...series, ...places, ...Object.fromEntries(more) };
    }
  }

  function cell(value) {
    if (typeof value !== "string") return Number.isFinite(value) ? value : "";
    // A spreadsheet would run a text that begins like a formula.
    return `"${(/^[=+\-@\t\r]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
  }

  function table(plot) {
    const rows = plot._fullData.flatMap((trace, number) => [...rowsOf(plot, trace, number)]), columns = new Set();
    for (const row of rows) Object.keys(row).forEach((name) => (row[name] ?? "") === "" || columns.add(name));
    return `\ufeff${[[...columns], ...rows.map((row) => [...columns].map((name) => cell(row[name])))].join("\r\n")}\r\n`;
  }

  function fileName(plot) {
    const choices = [...(plot.closest("form")?.querySelectorAll("select") ?? [])].map((select) => select.selectedOptions[0].text);
    const words = [document.title.split(" · ")[0], plot.ariaLabel, ...choices.slice(0, 3)].join(" ");
    return words.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 120);
  }

  async function save(plot, columns, format) {
    const content = format === "csv" ? table(plot) : await image(plot, columns, format);
    const download = `${fileName(plot)}${format === "csv" ? "" : `-${WIDTHS_MM[columns]}mm`}.${format}`;
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([content])), download });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }

  // Panels side by side need the room, and so do rows with long labels, which would be cut off.
  function needsTwoColumns(plot) {
    const longest = (axis) => Math.max(0, ...(axis?.ticktext ?? []).map((text) => String(plain(text)).length));
    const labelsPx = (longest(plot.layout.yaxis) + longest(plot.layout.yaxis2)) * 0.55 * TYPE_PX;
    return parseInt(plot.style.minWidth, 10) > 0 || labelsPx > (WIDTHS_MM[1] * PX_PER_MM) / 2;
  }

  function offer(plot) {
    const dialog = document.body.appendChild(document.createElement("dialog"));
    dialog.innerHTML = `<form method="dialog"><h2 id="exported"></h2>
      <fieldset class="field"><legend>Width, with 8-pt type</legend><div class="ticks">
        <label><input type="radio" name="columns" value="1"> One column (${WIDTHS_MM[1]} mm)</label>
        <label><input type="radio" name="columns" value="2" checked> Two columns (${WIDTHS_MM[2]} mm)</label>
      </div></fieldset>
      <div class="actions">
        <button type="button" class="primary" value="svg">SVG</button><button type="button" value="png">PNG at ${DPI} dpi</button>
        <button type="button" value="csv">Its data as CSV</button><button>Close</button>
      </div></form>`;
    const form = dialog.firstElementChild;
    dialog.setAttribute("aria-labelledby", "exported");
    form.firstElementChild.textContent = plot.ariaLabel;
    form.elements.columns[0].disabled = needsTwoColumns(plot);
    form.addEventListener("click", ({ target }) => target.matches("[type=button]") && save(plot, form.elements.columns.value, target.value));
    dialog.addEventListener("close", () => dialog.remove());
    dialog.showModal();
  }

  document.addEventListener("click", ({ target }) => target.matches("[data-export]") && offer(target.closest("figure").querySelector(".plot")));
})();
