// The whole night: its hypnogram over its spectrogram, and where the screen is.
import { colour, drawCurve, eventColour, surface, timeText, write } from "./canvas.js";

const LEFT = 44, RIGHT = 8, LEVEL = 12, TOP = 8, AXIS = 16;
const LEVELS = { W: 0, R: 1, N1: 2, N2: 3, N3: 4, N4: 4 };

function picture({ levels, n_rows: rows }, palette) {
  const bytes = Uint8Array.from(atob(levels), (character) => character.charCodeAt(0));
  const canvas = new OffscreenCanvas(bytes.length / rows, rows), image = new ImageData(canvas.width, rows);
  const stops = palette.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  bytes.forEach((level, cell) => {
    if (!level) return;
    const place = (level / 256) * (stops.length - 1), below = Math.floor(place);
    const mixed = stops[below].map((part, k) => part + (stops[below + 1][k] - part) * (place - below));
    image.data.set([...mixed, 255], 4 * ((rows - 1 - (cell % rows)) * canvas.width + Math.floor(cell / rows)));
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export class Strip {
  constructor(canvas, setup) {
    Object.assign(this, { canvas, setup, image: setup.spectrogram && picture(setup.spectrogram, setup.palette) });
  }

  secondsAt(x) {
    return ((x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT)) * this.setup.end_s;
  }

  draw({ stages, epoch_s: epochS, onset_s: onsetS }, from, span) {
    const { context, width, height } = surface(this.canvas), { end_s: endS, clock_s: clockS, spectrogram, review } = this.setup;
    const scale = (width - LEFT - RIGHT) / endS, x = (seconds) => LEFT + Math.min(Math.max(seconds, 0), endS) * scale;
    const y = (stage) => TOP + LEVELS[stage] * LEVEL, middle = TOP + 4.7 * LEVEL, bottom = height - AXIS;
    for (const stage of review ? [] : ["W", "R", "N1", "N2", "N3"]) {
      write(context, this.setup.stages[stage][0], LEFT - 5, y(stage), { fill: "quiet", align: "right" });
    }
    const marked = [[this.setup.seizures, { kind: "seizure" }, "Seizure"], [this.setup.candidates, { detected: true, label: "Candidate" }, "Candidate"]];
    marked.forEach(([spans, event, title], row) => {
      const top = 2 + (row * (middle - 2)) / 2;
      context.fillStyle = `${eventColour(event, this.setup)}70`;
      for (const [onset, length] of spans) context.fillRect(x(onset), top, Math.max(2, x(onset + length) - x(onset)), middle / 2 - 2);
      const first = Math.min(...spans.map(([onset]) => onset));
      if (spans.length) write(context, title, Math.min(x(first) + 4, width - 76), top + middle / 4);
    });
    const line = colour("line");
    for (let first = 0, stop = 1; !review && first < stages.length; first = stop++) {
      while (stages[stop] === stages[first]) stop += 1;
      const stage = stages[first], [left, right] = [first, stop].map((epoch) => x(onsetS + epoch * epochS));
      if (!(stage in LEVELS) || right === left) continue;
      context.fillStyle = line;
      if (stages[stop] in LEVELS) context.fillRect(right - 0.5, y(stage), 1, y(stages[stop]) - y(stage));
      context.fillStyle = this.setup.stages[stage][1];
      context.fillRect(left, y(stage) - (stage === "R" ? 3.5 : 2), Math.max(1, right - left), stage === "R" ? 7 : 4);
    }
    if (review?.curve) {
      const level = drawCurve(context, review.curve, x, { left: LEFT, right: width - RIGHT, top: 4, bottom: middle - 3 });
      write(context, String(review.curve.threshold), LEFT - 5, level(review.curve.threshold), { fill: "quiet", align: "right" });
    }
    if (this.image) {
      context.drawImage(this.image, LEFT, middle, this.image.width * spectrogram.column_s * scale, bottom - middle);
      write(context, `${Math.round(spectrogram.n_rows * spectrogram.step_hz)} Hz`, LEFT - 5, middle + 8, { fill: "quiet", align: "right" });
      write(context, "0", LEFT - 5, bottom - 4, { fill: "quiet", align: "right" });
    }
    const step = [60, 300, 600, 1800, 3600, 7200, 21600, 43200].find((seconds) => seconds * scale > 70) ?? 86400;
    for (let at = (step - ((clockS ?? 0) % step)) % step; x(at) < width - 24 && at <= endS; at += step) {
      write(context, timeText(at, clockS).slice(0, -3), x(at), bottom + 9, { fill: "quiet", align: "center" });
    }
    context.strokeStyle = colour("text");
    context.lineWidth = 1.5;
    context.strokeRect(x(from), 1, Math.max(2, x(from + span) - x(from)), bottom - 1);
  }
}
