/** Starts an exported page. While a live widget hides the page, it costs next to nothing. */

import { gunzip } from "../gunzip";

const unpack = (id: string) => gunzip(document.getElementById(id)?.textContent ?? "");

const main = document.querySelector("main") as HTMLElement;
const observer = new ResizeObserver(async () => {
  if (!main.clientWidth) return;
  observer.disconnect();
  const [code, data] = await Promise.all([unpack("code"), unpack("data")]);
  // A data URL is the one kind that a sandboxed frame can import in every browser.
  const source = encodeURIComponent(new TextDecoder().decode(code));
  const player = await import(`data:text/javascript;charset=utf-8,${source}`);
  main.replaceChildren();
  player.start(main, data);
});
observer.observe(main);
