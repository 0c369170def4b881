// The viewer's settings. They live in its address, so that a colleague who gets it sees the same screen,
// and the browser remembers the last ones for a visit that comes without any.
const form = document.getElementById("settings"), ticks = document.querySelector("#channels .ticks");
const controls = [...form.querySelectorAll("select[name], [type=checkbox][name]")];
const boxes = () => [...(ticks?.querySelectorAll("input") ?? [])];
let order = [];

const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? control.value : "") : control.value);
const defaultOf = (control) => (control.type === "checkbox" ? "" : [...control.options].find((own) => own.defaultSelected)?.value ?? "");

export const setting = (name) => (form.elements[name] ? valueOf(form.elements[name]) : null);
export const allSettings = () => Object.fromEntries(controls.map((control) => [control.name, valueOf(control)]));
export const gainOf = (kind) => Number(setting(`gain_${kind}`) ?? setting("gain"));

export function applySettings(values) {
  for (const control of controls.filter(({ name }) => name in values)) {
    if (control.type === "checkbox") control.checked = Boolean(values[control.name]);
    else if ([...control.options].some(({ value }) => value === values[control.name])) control.value = values[control.name];
  }
}

export function stepGains(by) {
  for (const select of controls.filter(({ name }) => name.startsWith("gain"))) {
    select.selectedIndex = Math.min(select.length - 1, Math.max(0, select.selectedIndex + by));
  }
}

export function channels() {
  const ticked = boxes().filter((box) => box.checked).map((box) => box.value);
  return (order = [...order.filter((name) => ticked.includes(name)), ...ticked.filter((name) => !order.includes(name))]);
}

export function showChannel(name) {
  if (!ticks) return;
  if (!boxes().some((box) => box.value === name)) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", value: name });
    box.dataset.derived = "";
    ticks.appendChild(document.createElement("label")).append(box, ` ${name}`);
  }
  boxes().find((box) => box.value === name).checked = true;
  channels();
}

export function showOnly(names) {
  for (const box of boxes()) {
    box.checked = false;
    if ("derived" in box.dataset) box.parentElement.remove();
  }
  channels();
  names.forEach(showChannel);
}

export const montageShown = ({ montages }) => montages.findLast((own) => own.channels.join("\n") === channels().join("\n"));

// Sleep and seizures are read in different ways, so each has a memory of its own.
const memoryKey = (setup) => `viewer ${setup.review ? "seizures" : "sleep"}`;

function recalled(key) {
  try {
    return JSON.parse(localStorage.getItem(key)) ?? {};
  } catch {
    return {}; // The browser may forbid storage.
  }
}

export function memorise(setup) {
  const montage = montageShown(setup);
  try {
    localStorage.setItem(memoryKey(setup), JSON.stringify(allSettings()));
    localStorage.setItem(`${memoryKey(setup)} ${setup.study}`, JSON.stringify(montage ? { key: montage.key } : { channels: channels() }));
  } catch {
    // Then the address alone holds them.
  }
}

function usualChannels(setup) {
  const last = recalled(`${memoryKey(setup)} ${setup.study}`), stored = [setup.average, ...boxes().map((box) => box.value)];
  const fitsThisNight = last.channels?.length && last.channels.every((name) => stored.includes(name) || name.split(setup.less).every((part) => stored.includes(part)));
  if (fitsThisNight) return last.channels;
  const wishes = [last.key, setup.review && "bipolar", "recorded"];
  return wishes.map((key) => setup.montages.find((own) => own.key === key)).find(Boolean).channels;
}

export function readAddress(setup) {
  const given = new URLSearchParams(location.search), isWhole = given.has("span");
  if (setup.review) applySettings(isWhole ? {} : { span: "20", gain: "300", low: "1", high: "70" });
  applySettings(isWhole ? {} : recalled(memoryKey(setup)));
  if (!isWhole && setup.scoring.epoch_s === 20) given.set("span", 20);
  applySettings(Object.fromEntries(given));
  showOnly(given.has("channel") ? given.getAll("channel") : isWhole ? setup.montages[0].channels : usualChannels(setup));
  return { at: given.has("at") ? Number(given.get("at")) || 0 : null, run: given.get("run") ?? "", candidate: given.get("candidate") };
}

export function addressFor(place, setup) {
  const query = new URLSearchParams(Object.entries(place).filter(([, value]) => value !== ""));
  for (const control of controls) {
    if (valueOf(control) !== defaultOf(control) || control.name === "span") query.set(control.name, valueOf(control));
  }
  if (channels().join("\n") !== setup.montages[0].channels.join("\n")) channels().forEach((name) => query.append("channel", name));
  return `?${query}`;
}
