import { el } from "../dom";

interface Setting {
  value: number | null;
  automatic: boolean;
  span: [number, number] | null;
}

interface Content {
  sigma?: Setting;
  mass?: Setting;
  passes?: number;
  busy?: boolean;
  status?: string;
  messages?: string[];
  notes?: string;
}

type Ask = (command: string, value?: number | null) => void;

const BUTTONS = [
  ["find", "Find clusters", "Name the clusters that the data holds"],
  ["coarser", "Coarser", "Fewer, larger clusters"],
  ["finer", "Finer", "More, smaller clusters"],
  ["trace", "Trace", "Order the rows along their filament. Then click a point to start there."],
  ["next", "Next stage", "Start again from where the points ended, to tighten the clumps"],
  ["settle", "Settle", "Let every point roll on until it rests"],
  ["back", "Back", "Drop the last stage"],
  ["cancel", "Cancel", "Stop the work under way"],
];

function logSetting(name: string, label: string, title: string, ask: Ask) {
  const slider = el("input", { type: "range", step: "any", "aria-label": label });
  const entry = el("input", { type: "number", step: "any", "aria-label": `${label}, typed` });
  const automatic = el("input", { type: "checkbox", "aria-label": `Automatic ${label}` });
  slider.oninput = () => ask(name, Number(Math.exp(slider.valueAsNumber).toPrecision(3)));
  entry.onchange = () => ask(name, entry.value ? entry.valueAsNumber : null);
  automatic.onchange = () => ask(name, automatic.checked ? null : entry.valueAsNumber);
  const show = (setting?: Setting) => {
    if (!setting?.value || !setting.span) return;
    automatic.checked = setting.automatic;
    if (!entry.matches(":focus")) entry.value = String(Number(setting.value.toPrecision(3)));
    if (slider.matches(":active")) return;
    [slider.min, slider.max] = setting.span.map((end) => String(Math.log(end)));
    slider.value = String(Math.log(setting.value));
  };
  const parts = [label, slider, entry, el("label", {}, automatic, "auto")];
  return { element: el("div", { title }, ...parts), show };
}

/** The main controls in one piece, for hosts that show no ipywidgets. */
export function mainControls(root: HTMLElement, send: (message: object) => void) {
  const ask: Ask = (command, value) => send({ command, value });
  const sigma = logSetting("sigma", "σ", "How far each point feels its neighbours", ask);
  const mass = logSetting("mass", "Mass", "Light points slip over small bumps", ask);
  const passes = el("input", { type: "number", min: 0, max: 100 });
  passes.onchange = () => ask("filter_iterations", passes.valueAsNumber || 0);
  const hint = { title: "Each pass drops the features that add no variety to the table" };
  const buttons = BUTTONS.map(([command, label, title]) => {
    const button = el("button", { type: "button", class: "dqc-button", title }, label);
    button.onclick = () => ask(command);
    return button;
  });
  const [status, said] = [el("span", { role: "status" }), el("section")];
  const filter = el("label", hint, "Filter passes", passes);
  root.classList.add("dqc-main");
  root.append(
    el("div", {}, sigma.element, mass.element, filter),
    el("div", {}, ...buttons, status),
    said,
  );
  return (content: Content): void => {
    sigma.show(content.sigma);
    mass.show(content.mass);
    if (!passes.matches(":focus")) passes.value = String(content.passes ?? 0);
    buttons[buttons.length - 1].disabled = !content.busy;
    status.textContent = content.status ?? "";
    const lines = (content.messages ?? []).map((text) => el("b", {}, `${text} `));
    said.replaceChildren(...lines, el("span", { class: "dqc-count" }, content.notes ?? ""));
  };
}
