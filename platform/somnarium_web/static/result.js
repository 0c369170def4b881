// A result shows one section at a time. Its address is #section, with ?choice=value for what the reader has chosen.
(() => {
  "use strict";
  const links = [...document.querySelectorAll(".rail a[href^='#']")];
  const sections = links.map((link) => document.getElementById(link.hash.slice(1)));
  const chosen = new Map();

  function showSection() {
    const [key, query] = location.hash.slice(1).split("?");
    const shown = sections.find(({ id, hidden }) => id === key || (key === "main" && !hidden)) ?? sections[0];
    sections.forEach((section, place) => {
      section.hidden = section !== shown;
      links[place].ariaCurrent = section === shown ? "page" : null;
    });
    const content = shown.querySelector("[data-address]"), wanted = query ?? chosen.get(shown.id) ?? "";
    if (content && (!chosen.has(shown.id) || wanted !== chosen.get(shown.id))) {
      chosen.set(shown.id, wanted);
      htmx.ajax("GET", `${content.dataset.address}?${wanted}`, { target: content, source: shown });
    }
    if (wanted) history.replaceState(null, "", `#${shown.id}?${wanted}`);
    shown.querySelectorAll(".plot[data-drawn]").forEach((plot) => Plotly.Plots.resize(plot));
  }

  // The page stays where it is, with the finding in view.
  document.querySelector(".rail").addEventListener("click", (event) => {
    if (!links.includes(event.target) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    history.pushState(null, "", event.target.hash);
    showSection();
  });

  document.addEventListener("change", ({ target }) => {
    const form = target.closest("form[data-address]");
    if (!form) return;
    const { id } = form.closest("section");
    chosen.set(id, String(new URLSearchParams(new FormData(form))));
    history.replaceState(null, "", `#${id}?${chosen.get(id)}`);
  });

  // A report, and a link to one, keep what was chosen.
  const allChoices = () => [...chosen].flatMap(([key, query]) => [...new URLSearchParams(query)].map(([name, value]) => [`${key}.${name}`, value]));
  document.addEventListener("formdata", ({ target, formData }) => {
    if ("keepsChoices" in target.dataset) allChoices().forEach((choice) => formData.set(...choice));
  });
  document.addEventListener("click", ({ target }) => {
    if (target.matches("a[data-keeps-choices]")) target.search = new URLSearchParams(allChoices());
  });

  addEventListener("hashchange", showSection);
  addEventListener("popstate", showSection);
  addEventListener("DOMContentLoaded", showSection);
})();
