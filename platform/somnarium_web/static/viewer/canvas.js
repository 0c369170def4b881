// What the strip and the traces share: a sharp canvas, the theme's colours, and clock times.

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Clears the canvas. Drawing is then in CSS pixels.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `12px ${colour("font")}`;
  context.textBaseline = "middle";
  return { context, width, height };
}

export function write(context, text, x, y, { fill = "text", align = "left", most } = {}) {
  context.fillStyle = fill.startsWith("#") ? fill : colour(fill);
  context.textAlign = align;
  context.fillText(text, x, y, most);
}

// Clock time where the start is known, and else time since the start.
export function timeText(seconds, clockS) {
  const whole = Math.floor(seconds + (clockS ?? 0) + 1e-6), sign = clockS === null && whole < 0 ? "−" : "";
  const own = clockS === null ? Math.abs(whole) : ((whole % 86400) + 86400) % 86400;
  return sign + [own / 3600, (own / 60) % 60, own % 60].map((n) => String(Math.floor(n)).padStart(2, "0")).join(":");
}

const MARKED = { seizure: "#d55e00", apnoea: "#2e86d1", hypopnoea: "#56b4e9", desaturation: "#7a5cc6", other: "#cc79a7", artefact: "#8c96a5", found: "#8c96a5", no_artefact: "#009e73" }, DETECTED = ["#009e73", "#7a5cc6", "#2e86d1", "#cc79a7"];

// Each label of a run's detections has a colour of its own, the same through the night.
export function eventColour({ detected, kind, label }, setup) {
  if (!detected) return MARKED[kind] ?? "#e69f00";
  return DETECTED[Math.max(0, setup.detected.findIndex((own) => label.startsWith(own))) % DETECTED.length];
}

// A run's score between `top` and `bottom`, with its threshold. A root scale keeps that in view beside a tall peak.
export function drawCurve(context, { times_s: times, values, threshold, top: highest }, x, { left, right, top, bottom }) {
  const y = (value) => bottom - Math.sqrt(Math.max(0, value) / highest) * (bottom - top);
  const steps = times.slice(1).map((time, k) => time - times[k]), usualS = Math.min(...steps);
  context.save();
  context.beginPath();
  context.rect(left, top - 2, right - left, bottom - top + 4);
  context.clip();
  context.beginPath();
  times.forEach((time, k) => context[steps[k - 1] < 1.5 * usualS ? "lineTo" : "moveTo"](x(time), y(values[k])));
  Object.assign(context, { strokeStyle: colour("accent"), lineWidth: 1.5 }).stroke();
  context.setLineDash([4, 3]);
  context.beginPath();
  context.moveTo(left, y(threshold));
  context.lineTo(right, y(threshold));
  Object.assign(context, { strokeStyle: colour("bad"), lineWidth: 1 }).stroke();
  context.restore();
  return y;
}
