/** The element with this id, which index.html must hold. */
export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no element #${id}`);
  return element as T;
}

/** A copy of a template's element, with `texts` put into its parts by class name. */
export function fromTemplate(id: string, texts: Record<string, string>): HTMLElement {
  const element = byId<HTMLTemplateElement>(id).content.firstElementChild!.cloneNode(true) as HTMLElement;
  for (const [name, text] of Object.entries(texts)) element.querySelector(`.${name}`)!.textContent = text;
  return element;
}

/** Takes the files that are dropped on `area`, and lights `zone` up meanwhile. The innermost area gets a drop. */
export function acceptDrops(area: HTMLElement, zone: HTMLElement, onDrop: (transfer: DataTransfer) => void): void {
  const takes = (event: DragEvent): boolean => {
    if (event.defaultPrevented || !event.dataTransfer?.types.includes('Files')) return false;
    event.preventDefault();
    return true;
  };
  area.addEventListener('dragover', (event) => zone.classList.toggle('dragging', takes(event)));
  area.addEventListener('dragleave', (event) => {
    if (!area.contains(event.relatedTarget as Node | null)) zone.classList.remove('dragging');
  });
  area.addEventListener('drop', (event) => {
    zone.classList.remove('dragging');
    if (takes(event)) onDrop(event.dataTransfer!);
  });
}
