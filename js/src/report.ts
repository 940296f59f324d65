/** The summary, the markers and the notes, under the player in a page for sending. */

import { button, el } from "./dom";
import { type Answer, answerView } from "./panels/answer";
import { contrastTable, type Marker } from "./panels/contrast";
import style from "./report.css";

export interface Report {
  /** The first line is the headings. */
  summary: string[][];
  markers: { name: string; markers: Marker[] }[];
  scale: string;
  answers: [string, Answer][];
  notes: string[];
}

/** A marker whose column is among `colors` is a button that colours by it. */
export function report(data: Report, colors: string[], setColor: (label: string) => void) {
  const section = (title: string, shown: unknown[], body: HTMLElement) =>
    shown.length ? [el("h2", {}, title), body] : [];
  const lines = data.summary.map((cells, line) =>
    el("tr", {}, ...cells.map((cell, i) => el(line && i ? "td" : "th", {}, cell))),
  );
  const label = ({ name, column }: Marker) => {
    const act = () => {
      setColor(column);
      scrollTo({ top: 0, behavior: "smooth" });
    };
    const about = { title: `Colour the points by ${column}` };
    return colors.includes(column) ? button(name, about, act, name) : el("span", {}, name);
  };
  const cards = data.markers.map(({ name, markers }) =>
    el("section", {}, el("b", {}, name), contrastTable(markers, data.scale, label)),
  );
  const notes = data.notes.map((note) => el("li", {}, note));
  return el(
    "article",
    { class: "dqc dqc-report" },
    el("style", {}, style),
    ...section("Clusters", lines, el("table", { class: "dqc-summary" }, ...lines)),
    ...section("Markers, against the rest", cards, el("div", { class: "dqc-cards" }, ...cards)),
    ...data.answers.flatMap(([title, found]) => section(title, found.lines, answerView(found))),
    ...section("What was done", notes, el("ul", {}, ...notes)),
  );
}
