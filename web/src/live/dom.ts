/** The element of index.html that has this id. */
export function part(id: string): HTMLElement;
export function part<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind;
export function part(id: string, kind: new () => HTMLElement = HTMLElement): HTMLElement {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page lacks #${id}`);
  return found;
}

/** Leaves unchanged text alone, so that it can be selected and is not read out again. */
export function setText(node: HTMLElement, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** A key or a file's name at the start keeps its spelling. */
export function sentence(text: string): string {
  if (/^\S*[._/]\S/.test(text)) return `${text}.`;
  return text && `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((done) => setTimeout(done, milliseconds));
}

/** A finger on `node` scrolls the page, unless it is holding something. */
export function scrollUnless(node: HTMLElement, isHolding: () => boolean): void {
  const onMove = (event: TouchEvent) => {
    if (isHolding()) event.preventDefault();
  };
  node.style.touchAction = "pan-y";
  node.addEventListener("touchmove", onMove, { passive: false });
}

export function swatch(paint: string | null): HTMLElement {
  const patch = document.createElement("i");
  patch.className = "swatch";
  patch.hidden = paint === null;
  patch.style.background = paint ?? "";
  return patch;
}

/** Calls `stop` for the Stop button and the space bar, unless that is typing a text. */
export function onStop(stop: () => void): void {
  const button = part("stop", HTMLButtonElement);
  button.addEventListener("pointerdown", stop);
  button.addEventListener("click", stop);
  // The space bar must never press the button that has the focus, least of all Clear.
  for (const type of ["keydown", "keyup"] as const) {
    const onKey = (event: KeyboardEvent) => {
      if (event.key !== " " || (event.target instanceof HTMLInputElement && event.target.type === "text")) return;
      event.preventDefault();
      if (type === "keydown") stop();
    };
    addEventListener(type, onKey, { capture: true });
  }
  button.disabled = false;
}

export type Tone = "neutral" | "good" | "warning" | "bad";

/** In the bar. */
export function sayState(state: string, reason: string, tone: Tone): void {
  setText(part("state"), state);
  setText(part("reason"), reason);
  part("status").className = `verdict ${tone}`;
}
