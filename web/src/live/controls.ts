// The card with the target, the law and the run's events.
import { element } from "../look";
import type { Click } from "./camera";
import { part, sentence, setText, swatch } from "./dom";
import { order } from "./link";
import type { Answer, News, Setup } from "./protocol";

const MASK_SHOWN_MS = 4000;

// Plain buttons, since the space bar belongs to Stop and an open menu would swallow it.
export class Controls {
  private readonly mask = part("mask", HTMLButtonElement);
  private readonly laws: HTMLElement[];
  private readonly eventsShown: number;
  private maskTimer = 0;

  constructor({ laws, saveTo, skeleton }: Setup) {
    this.eventsShown = laws.length || skeleton ? 3 : 8;
    part("target").hidden = saveTo === null;
    part("save").title = `Writes the colours into ${saveTo ?? ""}`;
    part("save").addEventListener("click", () => void order("save").then(showAnswer));
    this.mask.addEventListener("click", () => {
      this.showMask(!this.wantsMask);
    });

    this.laws = laws.map((law) => {
      const button = element("button", "button", law);
      button.addEventListener("click", () => void order("law", { law }));
      return button;
    });
    part("laws").append(...this.laws);
    part("law-choice").hidden = laws.length === 0;
    part("finish").addEventListener("click", () => void order("finish"));
  }

  get wantsMask(): boolean {
    return this.mask.ariaPressed === "true";
  }

  readonly pick = (click: Click): void => {
    void order("pick", click).then((answer) => {
      showAnswer(answer);
      if (!answer.ok || (this.wantsMask && !this.maskTimer)) return;
      this.showMask(true);
      this.maskTimer = setTimeout(this.showMask, MASK_SHOWN_MS, false);
    });
  };

  private readonly showMask = (shown: boolean): void => {
    clearTimeout(this.maskTimer);
    this.maskTimer = 0;
    this.mask.ariaPressed = String(shown);
  };

  show({ t, target, ball, law, events }: News): void {
    setText(part("target-hint"), `Click an object to follow it${ball ? ", or drag the target" : ""}.`);
    const what = part("target-text");
    if (what.textContent !== `Now: ${target.what}`) what.replaceChildren(swatch(target.swatch), `Now: ${target.what}`);
    this.mask.hidden = !target.hasMask;
    part("save").hidden = !target.picked;
    this.laws.forEach((button, i) => (button.ariaPressed = String(i === law)));

    setText(part("time"), `${t.toFixed(0)} s`);
    const list = part("events");
    for (const event of events) {
      const words = event.text || event.name.replaceAll("_", " ");
      list.prepend(element("li", "", element("small", "", `${event.t.toFixed(1)} s`), sentence(words)));
    }
    while (list.childElementCount > this.eventsShown) list.lastElementChild?.remove();
  }
}

function showAnswer({ ok, text }: Answer): void {
  Object.assign(part("answer"), { hidden: false, className: ok ? "good" : "bad", textContent: sentence(text) });
}
