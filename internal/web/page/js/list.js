// A list of alerts or matches. Only the rows in view exist, so its cost depends
// on the window's height and not on the rate or number of items.

const spareRows = 4;

/** @template {object} Item */
export class List {
  /** @type {Item[]} */
  #items = [];
  /** @type {Map<Item, HTMLElement>} */
  #drawn = new Map();
  /** @type {unknown} */
  #selected;
  #scroller;
  #box;
  #options;

  /**
   * @param {HTMLElement} box a listbox, directly in what scrolls
   * @param {object} options
   * @param {(item: Item) => HTMLElement} options.row
   * @param {(item: Item) => unknown} options.key
   * @param {(item: Item, open: boolean) => void} options.pick open is false when a key only moves to it
   */
  constructor(box, options) {
    const scroller = box.parentElement ?? box;
    this.#scroller = scroller;
    this.#box = box;
    this.#options = options;
    scroller.addEventListener("scroll", () => this.#draw(), { passive: true });
    new ResizeObserver(() => this.#draw()).observe(scroller);
    // Live rows move between press and release, so the press decides which is meant.
    /** @type {Item | undefined} */
    let pressed;
    box.addEventListener("pointerdown", (event) => {
      pressed = this.#itemOf(event.target);
    });
    box.addEventListener("click", (event) => {
      const item = event.detail > 0 ? pressed : this.#itemOf(event.target); // assistive software has no pointer
      if (item) options.pick(item, true);
    });
    box.addEventListener("keydown", (event) => this.onKey(event));
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const [items, { key, pick }] = [this.#items, this.#options];
    const at = items.findIndex((item) => key(item) === this.#selected);
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity, Enter: 0 };
    const step = /** @type {Record<string, number | undefined>} */ (steps)[event.key];
    if (step === undefined || items.length === 0) return;
    event.preventDefault();
    const index = Math.min(Math.max(at + step, 0), items.length - 1);
    this.#reveal(index);
    pick(items[index], event.key === "Enter");
  }

  /** @param {EventTarget | null} target */
  #itemOf(target) {
    return [...this.#drawn].find(([, element]) => target instanceof Node && element.contains(target))?.[0];
  }

  get #rowHeight() {
    return Number.parseFloat(getComputedStyle(this.#box).getPropertyValue("--row"));
  }

  /**
   * @param {Item[]} items
   * @param {unknown} selected its key
   */
  show(items, selected) {
    this.#items = items;
    this.#selected = selected;
    this.#draw();
  }

  /** Forgets the rows drawn, after a change in how they are spelled. */
  clear() {
    this.#drawn.clear();
    this.#box.replaceChildren();
  }

  /** @param {number} index */
  #reveal(index) {
    const [height, scroller] = [this.#rowHeight, this.#scroller];
    const lowest = (index + 1) * height - scroller.clientHeight;
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, lowest), index * height);
  }

  #draw() {
    const height = this.#rowHeight;
    this.#box.style.height = `${this.#items.length * height}px`;
    const { scrollTop, clientHeight } = this.#scroller;
    const first = Math.max(Math.floor(scrollTop / height) - spareRows, 0);
    const visible = this.#items.slice(first, Math.ceil((scrollTop + clientHeight) / height) + spareRows);
    const drawn = new Map(visible.map((item) => [item, this.#drawn.get(item) ?? this.#options.row(item)]));
    for (const [item, element] of this.#drawn) if (!drawn.has(item)) element.remove();
    this.#drawn = drawn;
    this.#box.removeAttribute("aria-activedescendant");
    [...drawn].forEach(([item, element], i) => {
      if (this.#box.children[i] !== element) this.#box.insertBefore(element, this.#box.children[i] ?? null);
      element.style.top = `${(first + i) * height}px`;
      element.ariaPosInSet = String(first + i + 1);
      element.ariaSetSize = String(this.#items.length);
      const selected = this.#options.key(item) === this.#selected;
      Object.assign(element, { role: "option", ariaSelected: String(selected) });
      if (selected) this.#box.setAttribute("aria-activedescendant", element.id);
    });
  }
}
