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

export function sentence(text: string): string {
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
