// The few behaviours that every page has.
"use strict";

document.addEventListener("click", (event) => {
  const { tick, confirm: question } = event.target.dataset;
  if (tick) {
    for (const box of event.target.closest("fieldset").querySelectorAll("input[type=checkbox]")) box.checked = tick === "all";
  }
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") target.nextElementSibling.value = target.value.replace("-", "−");
});

// A decision's form shows only the fields that the chosen decision needs.
function showFieldsFor(select) {
  for (const field of select.form.querySelectorAll("[data-for]")) field.hidden = !field.dataset.for.split(" ").includes(select.value);
}
document.querySelectorAll("select[name=decision]").forEach((select) => {
  showFieldsFor(select);
  select.addEventListener("change", () => showFieldsFor(select));
});

// Without this, a figure that failed to update would stay under a control that says otherwise.
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.successful) document.getElementById("connection-lost").hidden = true;
});
for (const failure of ["htmx:sendError", "htmx:responseError"]) {
  document.addEventListener(failure, ({ target }) => {
    if (!target.matches("form")) {
      document.getElementById("connection-lost").hidden = false;
      return;
    }
    const notice = document.createElement("p");
    notice.className = "notice error";
    notice.textContent = "The server could not draw this. Reload the page to try again.";
    target.replaceChildren(notice);
  });
}

// A result's sections are fetched as they come into view, and the rest two at a time, so the first is not held up.
addEventListener("DOMContentLoaded", () => setTimeout(() => {
  const waiting = new Set(document.querySelectorAll("[data-waits]"));
  let fetching = 0;
  function fetchSection(form) {
    if (!waiting.delete(form)) return;
    fetching += 1;
    form.addEventListener("htmx:afterRequest", () => {
      fetching -= 1;
      [...waiting].slice(0, Math.max(0, 2 - fetching)).forEach(fetchSection);
    }, { once: true });
    htmx.trigger(form, "due");
  }
  const observer = new IntersectionObserver((entries) => entries.forEach((own) => own.isIntersecting && fetchSection(own.target)));
  waiting.forEach((form) => observer.observe(form));
  [...waiting].slice(0, 1).forEach(fetchSection);
}));

// A page that refreshes itself must not keep an idle sign-in alive.
document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (detail.elt.getAttribute("hx-trigger")?.startsWith("every")) detail.headers["X-Polling"] = "true";
});
