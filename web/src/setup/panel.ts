// What a step is, and the parts that its panel is made of.

import type { Box, Click } from "../live/camera";
import { part, sentence } from "../live/dom";
import { order } from "../live/link";
import { element } from "../look";
import type { Cell, Device, Devices, Finding, Keys, News, Value, Values } from "./protocol";

// An order may have to wait for a camera or a drive to close.
const PATIENCE_MS = 15000;
const TONES = { ok: "good", warning: "warning", problem: "bad" };

export interface Step {
  name: string;
  /** What does the same on the command line. */
  command: (cell: Cell | null, file: string) => string;
  /** The beginnings of its results' names; it is done once each has one, and none is a problem. */
  needs: (cell: Cell) => string[];
  moves?: boolean;
  /** Which of the things found are marked in them. */
  pictures?: "plain" | "marked" | "tool" | "target";
  build: (panel: Panel, cell: Cell) => void;
}

export function resultsOf(news: News, beginning: string): Finding[] {
  return Object.entries(news.results).flatMap(([name, findings]) => (name.startsWith(beginning) ? (findings ?? []) : []));
}

export function showAnswer(ok: boolean, text: string): void {
  const answer = part("answer");
  Object.assign(answer, { hidden: !text, className: `verdict ${ok ? "good" : "bad"}`, textContent: sentence(text) });
  if (text && !ok) answer.scrollIntoView({ block: "nearest" });
}

export async function act(name: string, details: object = {}): Promise<boolean> {
  const { ok, text } = await order(name, details, PATIENCE_MS);
  showAnswer(ok, text);
  return ok;
}

export function button(label: string, onClick: () => unknown, style = ""): HTMLButtonElement {
  const result = element("button", `button ${style}`, label);
  result.type = "button";
  result.addEventListener("click", () => void onClick());
  return result;
}

export const line = (...children: (Node | string)[]): HTMLElement => element("div", "line", ...children);

export function textInput(value: string, suggestions: Device[] = []): HTMLInputElement {
  const input = Object.assign(element("input", ""), { type: "text", value, autocapitalize: "off", spellcheck: false });
  if (suggestions[0] && !value) input.value = suggestions[0].address;
  return input;
}

export function choice(options: [value: string, label: string][], chosen: string): HTMLSelectElement {
  const select = element("select", "", ...options.map(([value, label]) => new Option(label, value)));
  select.value = options.some(([value]) => value === chosen) ? chosen : (options[0]?.[0] ?? "");
  return select;
}

export function labelled(label: string, control: HTMLElement, hint = ""): HTMLElement {
  return element("label", "", element("span", "", label), control, ...(hint ? [element("small", "", hint)] : []));
}

const asText = (value: Value | undefined): string => (value === undefined ? "" : [value].flat().join(", "));

/** Fields for keys of the cell. It gives those that have been changed. */
export class Form {
  readonly root = element("div", "form");
  private readonly readers: (() => Keys)[] = [];

  constructor(private readonly values: Values) {}

  /** One number, or several with commas. An empty field takes the key out. */
  numbers(label: string, key: string, hint = "", shown = this.values[key]): HTMLInputElement {
    const input = textInput(asText(shown));
    input.inputMode = "text";
    this.add(label, input, hint, () => {
      const numbers = input.value.split(/[,;×x\s]+/).filter(Boolean).map(Number);
      if (numbers.some((number) => !Number.isFinite(number))) throw new Error(`${label}: '${input.value}' is not a number`);
      return input.value === asText(this.values[key]) ? {} : { [key]: numbers.length > 1 ? numbers : (numbers[0] ?? null) };
    });
    return input;
  }

  choice(label: string, key: string, options: [string, string][], hint = ""): HTMLSelectElement {
    const select = choice(options, asText(this.values[key]));
    this.add(label, select, hint, () => (select.value === asText(this.values[key]) ? {} : { [key]: select.value || null }));
    return select;
  }

  /** A text, with a button for each device that was found. */
  address(label: string, key: string, found: Device[], shown = asText(this.values[key])): HTMLInputElement {
    const input = textInput(shown, found);
    this.add(label, input, found.length ? "" : "None was found. Plug it in and reload the page, or type its address.", () =>
      input.value === this.values[key] ? {} : { [key]: input.value.trim() },
    ).classList.add("wide");
    const buttons = found.map(({ address, name }) => button(name, () => (input.value = address), "small"));
    if (buttons.length) this.root.append(element("div", "line wide", element("small", "", "Found:"), ...buttons));
    return input;
  }

  add(label: string, control: HTMLElement, hint: string, read: () => Keys): HTMLElement {
    const field = labelled(label, control, hint);
    this.root.append(field);
    this.readers.push(read);
    return field;
  }

  /** Null, having said why, if a field cannot be read. */
  read(): Keys | null {
    try {
      return this.readers.reduce<Keys>((all, read) => ({ ...all, ...read() }), {});
    } catch (error) {
      showAnswer(false, (error as Error).message);
      return null;
    }
  }

  async save(): Promise<boolean> {
    const keys = this.read();
    return keys !== null && (Object.keys(keys).length === 0 || act("set", { keys }));
  }

  /** Each field is saved as soon as it has been changed. */
  savingItself(): HTMLElement {
    this.root.addEventListener("change", () => void this.save());
    return this.root;
  }
}

/** One step's part of the page. It is made anew whenever the cell changes. */
export class Panel {
  readonly root = element("div", "");
  /** Ends the listeners that the panel has put on the window. */
  readonly ending = new AbortController();
  onClick: ((click: Click) => void) | null = null;
  onBox: ((box: Box) => void) | null = null;
  private readonly watchers: ((news: News) => void)[] = [];

  constructor(
    readonly devices: Devices,
    readonly presets: Record<string, Values | undefined>,
    readonly rebuild: () => void,
  ) {}

  add(...nodes: Node[]): void {
    this.root.append(...nodes);
  }

  section(title: string, text = ""): void {
    this.add(element("h3", "", title));
    if (text) this.add(element("p", "", text));
  }

  watch(watcher: (news: News) => void): void {
    this.watchers.push(watcher);
  }

  show(news: News): void {
    for (const watcher of this.watchers) watcher(news);
  }

  /** A button that waits while the robot has a job, or until `ready`. */
  action(label: string, onClick: () => unknown, style = "", ready: (news: News) => boolean = () => true): HTMLButtonElement {
    const result = button(label, onClick, style);
    this.watch((news) => (result.disabled = !["", "jog"].includes(news.job) || !ready(news)));
    return result;
  }

  findings(select: string | ((news: News) => Finding[])): HTMLElement {
    const list = element("ul", "findings");
    list.role = "status";
    let shown = "";
    this.watch((news) => {
      const findings = typeof select === "string" ? resultsOf(news, select) : select(news);
      if (shown === (shown = JSON.stringify(findings))) return;
      list.replaceChildren(...findings.map(({ level, text }) => element("li", TONES[level], sentence(text.replace(/[.?]$/, "")))));
    });
    return list;
  }

  /** Asks once, before anything moves a real robot. */
  consent(cell: Cell): void {
    const question = element("p", "", "The real robot will move. Is its reach clear, and the emergency stop at hand?");
    const box = element("div", "verdict warning line", question, button("Yes, it may move", () => act("consent")));
    this.watch(({ consented }) => (box.hidden = consented || cell.simulated));
    this.add(box);
  }
}
