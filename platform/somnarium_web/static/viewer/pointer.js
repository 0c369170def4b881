// What the pointer does on the traces: a drag marks an event, or moves or resizes the one whose bar it grips.
const NEAR_PX = 4, SHORTEST_S = 0.1;
const CURSORS = { start: "ew-resize", end: "ew-resize", whole: "grab" };
// These are marked on the traces that the drag crosses, and all others on every channel.
const ON_CHANNELS = ["Artefact", "Spindle", "K-complex", "Spike"];

function shifted({ event, part }, byS, endS) {
  const { onset_s: onset, duration_s: length } = event, end = onset + length;
  if (part === "whole") return { ...event, onset_s: Math.min(Math.max(0, onset + byS), endS - length) };
  if (part === "end") return { ...event, duration_s: Math.max(SHORTEST_S, Math.min(end + byS, endS) - onset) };
  const moved = Math.min(Math.max(0, onset + byS), end - SHORTEST_S);
  return { ...event, onset_s: moved, duration_s: end - moved };
}

// `on` has what the viewer does: screen(), label(), preview(event, original), mark(event), move(original, event), click(seconds).
export function followPointer(traces, setup, on) {
  const { canvas } = traces, gripAt = ({ offsetX, offsetY }) => setup.may_mark && traces.gripAt(offsetX, offsetY);
  canvas.addEventListener("pointermove", (move) => move.buttons || (canvas.style.cursor = CURSORS[gripAt(move)?.part] ?? ""));
  canvas.addEventListener("pointerdown", (down) => {
    const screen = on.screen();
    if (!screen || down.button) return;
    const first = traces.secondsAt(down.offsetX, screen), grip = gripAt(down);
    const listening = new AbortController(), options = { signal: listening.signal };
    let dragged = null;

    function drawnTo(last, y) {
      const label = on.label(), crossed = ON_CHANNELS.includes(label) ? traces.between(down.offsetY, y, screen) : null;
      return { onset_s: Math.min(first, last), duration_s: Math.abs(last - first), label, on: crossed, detected: false };
    }

    canvas.setPointerCapture(down.pointerId);
    canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
      const last = traces.secondsAt(offsetX, screen), isFar = setup.may_mark && Math.abs(offsetX - down.offsetX) > NEAR_PX;
      dragged = !isFar ? null : grip ? shifted(grip, last - first, setup.end_s) : drawnTo(last, offsetY);
      on.preview(dragged, dragged && grip?.event);
    }, options);
    canvas.addEventListener("pointerup", () => {
      if (!dragged) on.click(first);
      else if (grip) on.move(grip.event, dragged);
      else on.mark(dragged);
    }, options);
    canvas.addEventListener("lostpointercapture", () => (listening.abort(), dragged || on.preview(null)), options);
  });
}
