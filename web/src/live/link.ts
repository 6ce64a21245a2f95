// The connection to the program. The page asks and the program answers, so a page that stalls
// leaves nothing piling up.
import type { Answer, Picture } from "./protocol";

const PATIENCE_MS = 1500;

export interface Shot {
  picture: Picture;
  jpeg: Blob;
  /** Row, first column and end column of each run of pixels. */
  mask: Uint16Array;
}

// Paths are relative, so each carries the token that is in the page's address.
async function ask(path: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...init });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function getJson<Result>(path: string): Promise<Result> {
  return (await (await ask(path)).json()) as Result;
}

/** The answer is a line of JSON, and then each picture's JPEG and mask. */
export async function getNews<News extends { pictures: Picture[] }>(query: string): Promise<[News, Shot[]]> {
  const response = await ask(`news?${query}`);
  const bytes = await response.arrayBuffer();
  let end = new Uint8Array(bytes).indexOf(10) + 1;
  const news = JSON.parse(new TextDecoder().decode(bytes.slice(0, end))) as News;
  const take = (count: number) => bytes.slice(end, (end += count));
  const shots = news.pictures.map((picture) => ({
    picture,
    jpeg: new Blob([take(picture.jpegBytes)], { type: "image/jpeg" }),
    mask: new Uint16Array(take(picture.maskBytes)),
  }));
  return [news, shots];
}

export async function order(name: string, details: object = {}, patienceMs = PATIENCE_MS): Promise<Answer> {
  try {
    const signal = AbortSignal.timeout(patienceMs);
    const response = await ask(name, { method: "POST", body: JSON.stringify(details), signal });
    return (await response.json()) as Answer;
  } catch {
    return { ok: false, text: "the program did not answer" };
  }
}

let nextDrag: object | null = null;
let dragging = false;

/** One at a time and only the newest, so that drags arrive in order and never delay a stop. */
export function drag(details: object): void {
  nextDrag = details;
  if (dragging) return;
  dragging = true;
  void (async () => {
    while (nextDrag) {
      const sent = order("drag", nextDrag);
      nextDrag = null;
      await sent;
    }
    dragging = false;
  })();
}
