// One screen of signals, with the grid, the stages and the events.
import { colour, drawCurve, eventColour, surface, timeText, write } from "./canvas.js";

const LEFT = 104, RIGHT = 76, TOP = 22, BOTTOM = 20, LANE = 17, MOST_LANES = 8, CURVE = 70, GRIP = 5;
// Waves of 75 µV from peak to peak count towards N3.
const SLOW_WAVE_UV = 37.5;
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
    Object.assign(this, { canvas, setup, bars: [] });
  }

  // Where the traces end. In a review, the run's score lies beneath them.
  get floor() {
    return this.canvas.clientHeight - BOTTOM - (this.setup.review?.curve ? CURVE : 0);
  }

  // The event whose bar is at this point, and the part of it that a drag would move.
  gripAt(x, y) {
    const bar = this.bars.find(({ left, reach, top }) => x > left - GRIP && x < reach + GRIP && y >= top && y < top + LANE);
    if (!bar?.event.key) return null;
    const isAt = (edge) => bar.event.duration_s > 0 && Math.abs(x - edge) <= Math.min(GRIP, (bar.end - bar.start) / 3 + 2);
    return { event: bar.event, part: isAt(bar.end) ? "end" : isAt(bar.start) ? "start" : "whole" };
  }

  get pixels() {
    return Math.min(4000, Math.max(50, Math.round((this.canvas.clientWidth - LEFT - RIGHT) * devicePixelRatio)));
  }

  secondsAt(x, { from, span }) {
    return from + Math.min(1, Math.max(0, (x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT))) * span;
  }

  // The names of the traces between two heights. None where those span the whole screen, which means all channels.
  between(first, last, { traces }) {
    const row = (this.floor - TOP) / (traces.length + 0.4);
    const [top, bottom] = [Math.min(first, last), Math.max(first, last)].map((y) => Math.min(traces.length - 1, Math.max(0, Math.floor((y - TOP) / row - 0.2))));
    const isAll = Math.min(first, last) < TOP || (top === 0 && bottom === traces.length - 1 && bottom > 0);
    return isAll || !traces.length ? null : traces.slice(top, bottom + 1).map(({ name }) => name);
  }

  draw(screen, { gainOf, negative, lines, first, scoring, epoch, dragged, gripped }) {
    this.canvas.style.setProperty("--rows", screen.traces.length);
    const { context, width, height } = surface(this.canvas), { from, span } = screen;
    const x = (seconds) => LEFT + ((seconds - from) / span) * (width - LEFT - RIGHT);
    const frame = { context, from, span, x, inside: (s) => x(Math.min(Math.max(s, from), from + span)), bottom: this.floor, axis: height - BOTTOM, labels: [] };
    this.drawGrid(frame);
    if (scoring) this.drawStages(frame, scoring, epoch, first);
    const row = (frame.bottom - TOP) / (screen.traces.length + 0.4);
    const isDetectedIn = (event, names) => event.detected && names.some((own) => event.label.endsWith(` (${own})`));
    const isOn = (event, { name, label, stored }) => (event.on ? [name, ...stored].some((own) => event.on.includes(own)) : isDetectedIn(event, [name, label, stored[0]]));
    const events = [...screen.events.filter((event) => event !== gripped), ...(dragged ? [dragged] : [])].sort((a, b) => a.onset_s - b.onset_s);
    const across = events.filter((event) => !event.on && !isDetectedIn(event, this.setup.channels) && !screen.traces.some((trace) => isOn(event, trace)));
    const hasABar = (event) => !event.detected && event.kind !== "found";
    this.shade(frame, across);
    screen.traces.forEach((trace, k) => {
      const middle = TOP + (k + 0.7) * row;
      this.drawOwnEvents(frame, events.filter((event) => isOn(event, trace)), middle, row, hasABar);
      this.drawTrace(frame, trace, screen.traces[k - 1], middle, row, { gainOf, negative, lines });
    });
    if (screen.curve) this.drawScore(frame, screen.curve);
    this.bars = this.drawBars(frame, events.filter(hasABar), (lane) => TOP + lane * LANE);
    if (x(from + 1) - x(from) >= 6) this.drawBars(frame, across.filter((event) => event.detected), (lane) => frame.bottom - (lane + 1) * LANE);
    frame.labels.forEach((label) => drawLabel(context, ...label));
    if (!screen.traces.some((trace) => trace.pieces.length || trace.problem)) {
      const why = screen.traces.length ? "Nothing was recorded here." : this.setup.montages[0].channels.length ? "No channel is chosen." : "This night has a scoring and no signals.";
      write(context, why, width / 2, height / 2, { fill: "quiet", align: "center" });
    }
  }

  drawGrid({ context, from, span, x, axis: bottom }) {
    const labelled = [1, 5, 10, 30, 60, 120].find((step) => x(from + step) - x(from) > 70) ?? 300;
    const [fine, strong] = [colour("grid"), colour("line")];
    for (let second = 0; second <= span; second += 1) {
      context.fillStyle = second % labelled || labelled === 1 ? fine : strong;
      context.fillRect(Math.round(x(from + second)), TOP, 1, bottom - TOP);
      if (second % labelled === 0) write(context, timeText(from + second, this.setup.clock_s), x(from + second), bottom + 11, { fill: "quiet", align: "center" });
    }
  }

  drawStages({ context, from, span, inside, bottom }, { stages, epoch_s: epochS, onset_s: onsetS }, current, first) {
    for (let epoch = Math.max(0, Math.floor((from - onsetS) / epochS)); epoch < stages.length && onsetS + epoch * epochS < from + span; epoch += 1) {
      const [left, right] = [epoch, epoch + 1].map((own) => inside(onsetS + own * epochS));
      const [title, fill] = this.setup.stages[stages[epoch]];
      context.fillStyle = `${fill}${epoch === current ? "80" : "30"}`;
      context.fillRect(left, 2, right - left - 1, TOP - 4);
      if (right - left > 24) write(context, right - left > 90 ? `${epoch + first} · ${title}` : title, (left + right) / 2, TOP / 2 + 1, { align: "center", most: right - left - 4 });
      context.strokeStyle = colour("accent");
      if (epoch === current && span > epochS) context.strokeRect(left, 2, right - left, bottom - 2);
    }
  }

  // Faint, so that the signal stays clear where several overlap.
  shade({ context, inside, bottom }, events) {
    for (const event of events) {
      const left = inside(event.onset_s);
      context.fillStyle = `${eventColour(event, this.setup)}1a`;
      context.fillRect(left, TOP, Math.max(2, inside(event.onset_s + event.duration_s) - left), bottom - TOP);
    }
  }

  // Each event gets a named bar in the first lane where it meets no other. Give them in order.
  drawBars({ context, x, inside }, events, topOf) {
    const bars = [], lanes = [];
    for (const event of events) {
      const [start, end] = [x(event.onset_s), x(event.onset_s + event.duration_s)], left = inside(event.onset_s);
      const width = Math.max(3, inside(event.onset_s + event.duration_s) - left), textWidth = Math.min(200, context.measureText(event.label).width) + 10;
      const textLeft = Math.min(left, this.canvas.clientWidth - textWidth), reach = Math.max(left + width, textLeft + textWidth);
      const free = lanes.findIndex((taken) => taken + 2 < textLeft), lane = free < 0 ? lanes.length : free;
      if (lane >= MOST_LANES) continue;
      const top = topOf(lane), fill = eventColour(event, this.setup);
      lanes[lane] = reach;
      context.fillStyle = `${colour("card")}e6`;
      context.fillRect(textLeft, top, reach - textLeft, LANE - 2);
      context.fillStyle = `${fill}55`;
      context.fillRect(left, top, width, LANE - 2);
      context.fillStyle = fill;
      for (const edge of [start, end].filter((own) => own >= left && own <= left + width)) context.fillRect(edge - 1, top, 2, LANE - 2);
      write(context, event.label, textLeft + 6, top + LANE / 2, { most: 200 });
      bars.push({ event, start, end, left, reach, top });
    }
    return bars;
  }

  drawScore({ context, x, from, span, bottom, axis }, curve) {
    const right = x(from + span);
    context.fillStyle = colour("line");
    context.fillRect(LEFT, bottom, right - LEFT, 1);
    const y = drawCurve(context, curve, x, { left: LEFT, right, top: bottom + 6, bottom: axis - 2 });
    write(context, curve.title, LEFT - 8, (bottom + axis) / 2, { align: "right", most: LEFT - 12 });
    write(context, `threshold ${curve.threshold}`, right + 4, y(curve.threshold), { fill: "quiet", most: RIGHT - 6 });
    if (y(curve.threshold) - bottom > 24) write(context, short(curve.top), right + 4, bottom + 8, { fill: "quiet" });
  }

  // What lies on one channel is shaded in that channel's row. A label covers signal, so each kind gets one.
  drawOwnEvents({ context, inside, labels }, events, middle, row, hasABar) {
    for (const event of events) {
      const left = inside(event.onset_s), label = event.label.replace(/ \(.*\)$/, ""), height = Math.min(row, 120);
      const fill = eventColour(event, this.setup), top = middle - height / 2 - 6;
      context.fillStyle = `${fill}40`;
      context.fillRect(left, middle - height / 2 + 1, Math.max(2, inside(event.onset_s + event.duration_s) - left), height - 2);
      if (hasABar(event) || labels.some(([text, x, y]) => text === label || (Math.abs(x - left) < 80 && Math.abs(y - top) < 14))) continue;
      labels.push([label, left, top, fill]);
    }
  }

  drawTrace({ context, from, span, x, bottom }, trace, above, middle, row, { gainOf, negative, lines }) {
    const gain = gainOf(trace.kind), isBad = trace.stored.some((name) => this.setup.bad_channels.includes(name));
    write(context, isBad ? `${trace.label} (bad)` : trace.label, LEFT - 8, middle, { align: "right", most: LEFT - 12, fill: isBad ? "bad" : "text" });
    if (trace.problem) return write(context, trace.problem, LEFT + 8, middle, { fill: "bad", most: x(from + span) - LEFT });
    if (!trace.pieces.length) return;
    const { least, most, mean } = summary(trace), right = x(from + span) + 8;
    const perUnit = trace.scale ? (row / gain / trace.scale) * (negative ? -1 : 1) : (0.8 * row) / (most - least || 1);
    const centre = !trace.scale ? (least + most) / 2 : trace.filters.low_hz ? 0 : mean;
    context.save();
    context.beginPath();
    context.rect(LEFT, TOP, x(from + span) - LEFT, bottom - TOP);
    context.clip();
    context.fillStyle = `${colour("accent")}70`;
    for (const side of lines && trace.kind === "EEG" && trace.unit === "µV" ? [-1, 1] : []) {
      context.fillRect(LEFT, Math.round(middle + side * SLOW_WAVE_UV * perUnit), x(from + span) - LEFT, 1);
    }
    context.fillStyle = context.strokeStyle = colour({ EOG: "accent", ECG: "bad", EMG: "good" }[trace.kind] ?? "text");
    for (const piece of trace.pieces) drawPiece(context, piece, x, (value) => middle - (value - centre) * perUnit);
    context.restore();
    const unit = trace.unit === "stored units" ? "units" : trace.unit, small = { fill: "quiet", most: RIGHT - 16 };
    if (!trace.scale) return write(context, `${short(least)}…${short(most)} ${unit}`, right, middle, small);
    if (above?.scale === trace.scale && gainOf(above.kind) === gain && above.unit === trace.unit && above.pieces.length) return;
    const size = Number(((gain * trace.scale) / 2).toPrecision(2)), length = Math.abs(size * perUnit);
    context.fillStyle = colour("text");
    context.fillRect(right, middle - length / 2, 2, length);
    write(context, size === 1 && unit === "units" ? "1 unit" : `${size} ${unit}`, right + 6, middle, small);
    if (row > 56) write(context, negative ? "−" : "+", right + 1, middle - length / 2 - 7, { ...small, align: "center" });
  }
}
