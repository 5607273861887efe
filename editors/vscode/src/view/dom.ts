// Children are nodes or plain strings, so nothing here can turn spec text into markup.
import type { Location, ViewMessage } from "../protocol";

type Child = Node | string;

const host = acquireVsCodeApi();

export function send(message: ViewMessage): void {
  host.postMessage(message);
}

export function html(tag: string, className: string, ...children: Child[]): HTMLElement {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: Child[]
): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/** Makes a click on `element`, or Enter, call `follow`. */
export function activated<E extends HTMLElement | SVGElement>(element: E, follow: () => void): E {
  element.classList.add("link");
  element.setAttribute("role", "link");
  element.tabIndex = 0;
  const listener = (event: Event): void => {
    if (!(event instanceof KeyboardEvent) || event.key === "Enter") follow();
  };
  element.addEventListener("click", listener);
  element.addEventListener("keydown", listener);
  return element;
}

/** Makes `element` a link to the source. */
export function linked<E extends HTMLElement | SVGElement>(element: E, location: Location | null): E {
  if (!location) return element;
  return activated(element, () => {
    send({ kind: "reveal", location });
  });
}
