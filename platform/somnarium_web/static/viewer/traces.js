// One screen of signals, with the grid, the stages and the events.
import { colour, eventColour, surface, timeText, write } from "./canvas.js";

const LEFT = 104, RIGHT = 76, TOP = 22, BOTTOM = 20, LANE = 15;
const short = (value) => String(Number(value.toPrecision(3)));

export function unpacked(trace) {
  for (const piece of trace.pieces) {
    const text = atob(piece.values), bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k += 1) bytes[k] = text.charCodeAt(k);
    piece.values = new Float32Array(bytes.buffer);
  }
  return trace;
}

function summary({ pieces }) {
  let least = Infinity, most = -Infinity, sum = 0, count = 0;
  for (const { values } of pieces) {
    for (const value of values) [least, most, sum, count] = [Math.min(least, value), Math.max(most, value), sum + value, count + 1];
  }
  return { least, most, mean: sum / count };
}

function drawPiece(context, { start_s: start, step_s: step, reduced, values }, x, y) {
  if (!reduced) {
    context.beginPath();
    values.forEach((value, k) => context.lineTo(x(start + k * step), y(value)));
    return context.stroke();
  }
  // One bar for each pixel, stretched to meet the last. That is far quicker than a path that doubles back.
  const width = x(start + step) - x(start);
  for (let k = 0; k < values.length; k += 2) {
    const low = y(k ? Math.min(values[k], values[k - 1]) : values[k]);
    const high = y(k ? Math.max(values[k + 1], values[k - 2]) : values[k + 1]);
    context.fillRect(x(start + (k / 2) * step), Math.min(low, high) - 0.4, width, Math.abs(high - low) + 0.8);
  }
}

// Last of all and on a ground of its own, so that no trace runs through it.
function drawLabel(context, text, x, y, fill) {
  const width = Math.min(200, context.measureText(text).width) + 6;
  context.fillStyle = `${colour("card")}d0`;
  context.fillRect(x, y - 7, width, 14);
  context.fillStyle = fill;
  context.fillRect(x, y - 7, 2, 14);
  write(context, text, x + 4, y, { most: 200 });
}

export class Traces {
  constructor(canvas, setup) {
    Object.assign(this, { canvas, setup });
  }

  get pixels() {
    return Math.min(4000, Math.max(50, Math.round((this.canvas.clientWidth - LEFT - RIGHT) * devicePixelRatio)));
  }

  secondsAt(x, { from, span }) {
    return from + Math.min(1, Math.max(0, (x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT))) * span;
  }

  // The names of the traces between two heights. None where those span the whole screen, which means all channels.
  between(first, last, { traces }) {
    const row = (this.canvas.clientHeight - BOTTOM - TOP) / (traces.length + 0.4);
    const [top, bottom] = [Math.min(first, last), Math.max(first, last)].map((y) => Math.min(traces.length - 1, Math.max(0, Math.floor((y - TOP) / row - 0.2))));
    const isAll = Math.min(first, last) < TOP || (top === 0 && bottom === traces.length - 1 && bottom > 0);
    return isAll || !traces.length ? null : traces.slice(top, bottom + 1).map(({ name }) => name);
  }

  draw(screen, { gain, negative, scoring, epoch, dragged }) {
    this.canvas.style.setProperty("--rows", screen.traces.length);
    const { context, width, height } = surface(this.canvas), { from, span } = screen;
    const x = (seconds) => LEFT + ((seconds - from) / span) * (width - LEFT - RIGHT);
    const frame = { context, from, span, x, inside: (s) => x(Math.min(Math.max(s, from), from + span)), bottom: height - BOTTOM, labels: [] };
    this.drawGrid(frame);
    this.drawStages(frame, scoring, epoch);
    const row = (frame.bottom - TOP) / (screen.traces.length + 0.4);
    const isOn = (event, { name }) => (event.on ? event.on.includes(name) : event.detected && event.label.endsWith(` (${name})`));
    const events = dragged ? [...screen.events, dragged] : screen.events;
    this.drawEvents(frame, events.filter((event) => !event.on && !screen.traces.some((trace) => isOn(event, trace))));
    screen.traces.forEach((trace, k) => {
      const middle = TOP + (k + 0.7) * row;
      this.drawOwnEvents(frame, events.filter((event) => isOn(event, trace)), middle, row);
      this.drawTrace(frame, trace, screen.traces[k - 1], middle, row, gain, negative);
    });
    frame.labels.forEach((label) => drawLabel(context, ...label));
    if (!screen.traces.some((trace) => trace.pieces.length || trace.problem)) {
      const why = screen.traces.length ? "Nothing was recorded here." : this.setup.default_channels.length ? "No channel is chosen." : "This night has a scoring and no signals.";
      write(context, why, width / 2, height / 2, { fill: "quiet", align: "center" });
    }
  }

  drawGrid({ context, from, span, x, bottom }) {
    const labelled = [1, 5, 10, 30, 60, 120].find((step) => x(from + step) - x(from) > 70) ?? 300;
    const [fine, strong] = [colour("grid"), colour("line")];
    for (let second = 0; second <= span; second += 1) {
      context.fillStyle = second % labelled || labelled === 1 ? fine : strong;
      context.fillRect(Math.round(x(from + second)), TOP, 1, bottom - TOP);
      if (second % labelled === 0) write(context, timeText(from + second, this.setup.clock_s), x(from + second), bottom + 11, { fill: "quiet", align: "center" });
    }
  }

  drawStages({ context, from, span, inside, bottom }, { stages, epoch_s: epochS, onset_s: onsetS }, current) {
    for (let epoch = Math.max(0, Math.floor((from - onsetS) / epochS)); epoch < stages.length && onsetS + epoch * epochS < from + span; epoch += 1) {
      const [left, right] = [epoch, epoch + 1].map((own) => inside(onsetS + own * epochS));
      const [title, fill] = this.setup.stages[stages[epoch]];
      context.fillStyle = `${fill}${epoch === current ? "80" : "30"}`;
      context.fillRect(left, 2, right - left - 1, TOP - 4);
      if (right - left > 24) write(context, title, (left + right) / 2, TOP / 2 + 1, { align: "center", most: right - left - 4 });
      context.strokeStyle = colour("accent");
      if (epoch === current && span > epochS) context.strokeRect(left, 2, right - left, bottom - 2);
    }
  }

  drawEvents({ context, x, from, inside, bottom, labels }, events) {
    const lanes = [];
    for (const event of events.toSorted((a, b) => a.onset_s - b.onset_s)) {
      const left = inside(event.onset_s), width = Math.max(2, inside(event.onset_s + event.duration_s) - left);
      const fill = eventColour(event, this.setup);
      context.fillStyle = `${fill}${event.detected ? "1c" : "38"}`;
      context.fillRect(left, TOP, width, bottom - TOP);
      // Marked events are named along the top, and detected ones along the bottom.
      const own = (lanes[+event.detected] ??= []), free = own.findIndex((end) => end < left), lane = free < 0 ? own.length : free;
      if (lane > 3 || x(from + 1) - x(from) < 6 && event.detected) continue;
      const y = event.detected ? bottom - (lane + 0.6) * LANE : TOP + (lane + 0.6) * LANE;
      own[lane] = left + Math.max(width, Math.min(200, context.measureText(event.label).width) + 8);
      context.fillStyle = fill;
      context.fillRect(left, event.detected ? bottom - 2 - 3 * lane : TOP + 3 * lane, width, 2);
      const room = this.canvas.clientWidth - Math.min(200, context.measureText(event.label).width) - 4;
      labels.push([event.label, Math.min(left, room), y, fill]);
    }
  }

  // What lies on one channel is shaded in that channel's row. A label covers signal, so each kind gets one.
  drawOwnEvents({ context, inside, labels }, events, middle, row) {
    for (const event of events.toSorted((a, b) => a.onset_s - b.onset_s)) {
      const left = inside(event.onset_s), label = event.label.replace(/ \(.*\)$/, ""), height = Math.min(row, 120);
      const fill = eventColour(event, this.setup), top = middle - height / 2 - 6;
      context.fillStyle = `${fill}40`;
      context.fillRect(left, middle - height / 2 + 1, Math.max(2, inside(event.onset_s + event.duration_s) - left), height - 2);
      if (labels.some(([text, x, y]) => text === label || (Math.abs(x - left) < 80 && Math.abs(y - top) < 14))) continue;
      labels.push([label, left, top, fill]);
    }
  }

  drawTrace({ context, from, span, x, bottom }, trace, above, middle, row, gain, negative) {
    const isBad = this.setup.bad_channels.includes(trace.name);
    write(context, isBad ? `${trace.name} (bad)` : trace.name, LEFT - 8, middle, { align: "right", most: LEFT - 12, fill: isBad ? "bad" : "text" });
    if (trace.problem) return write(context, trace.problem, LEFT + 8, middle, { fill: "bad", most: x(from + span) - LEFT });
    if (!trace.pieces.length) return;
    const { least, most, mean } = summary(trace), right = x(from + span) + 8;
    const perUnit = trace.scale ? (row / gain / trace.scale) * (negative ? -1 : 1) : (0.8 * row) / (most - least || 1);
    const centre = !trace.scale ? (least + most) / 2 : trace.filters.low_hz ? 0 : mean;
    context.save();
    context.beginPath();
    context.rect(LEFT, TOP, x(from + span) - LEFT, bottom - TOP);
    context.clip();
    context.fillStyle = context.strokeStyle = colour({ EOG: "accent", ECG: "bad", EMG: "good" }[trace.kind] ?? "text");
    for (const piece of trace.pieces) drawPiece(context, piece, x, (value) => middle - (value - centre) * perUnit);
    context.restore();
    const unit = trace.unit === "stored units" ? "units" : trace.unit, small = { fill: "quiet", most: RIGHT - 16 };
    if (!trace.scale) return write(context, `${short(least)}…${short(most)} ${unit}`, right, middle, small);
    if (above?.scale === trace.scale && above.unit === trace.unit && above.pieces.length) return;
    const size = Number(((gain * trace.scale) / 2).toPrecision(2)), length = Math.abs(size * perUnit);
    context.fillStyle = colour("text");
    context.fillRect(right, middle - length / 2, 2, length);
    write(context, `${size} ${unit}`, right + 6, middle, small);
    if (row > 56) write(context, negative ? "−" : "+", right + 1, middle - length / 2 - 7, { ...small, align: "center" });
  }
}
