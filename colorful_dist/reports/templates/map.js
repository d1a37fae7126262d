"use strict";
// Pans and zooms each panel, and draws what must keep its size: sites, names and the scale bar.
// Users' text only ever becomes textContent.
(() => {
  const DEEPEST = 16, STEP = 1.8; // of zoom
  const BADGE = 9, MOST_BADGES = 120; // a numbered site's radius, and how many fit on 1,000 px
  const CLOSEST = 16, SPARSEST = 70; // pixels between the largest towns, and around small ones
  const MAJOR = 10; // towns are in bold; five times as many may hide a small site
  const TEXT_MARGIN = 3, REACH_OF_POINTER = 16; // in pixels
  const HEAVY = 8000, SETTLE = 140; // with so many dots, a move is redrawn after so many ms
  const FONT = getComputedStyle(document.body).fontFamily;
  const ruler = document.createElement("canvas").getContext("2d");
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const square = (x, y, half) => [x - half, y - half, x + half, y + half];
  const isFree = (box, others) => !others.some((other) => overlap(box, other));
  let scrolledAt = -Infinity;
  addEventListener("scroll", () => (scrolledAt = performance.now()));

  function add(parent, tag, attributes = {}, text = "") {
    const element = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  // Where a name of half width w and half height h may go, each with its distance from the point.
  function* boxesAround(x, y, w, h, isBeside) {
    if (!isBeside) yield [0, [x - w, y - h, x + w, y + h]];
    for (const gap of [2, 7, 12, 18]) {
      for (const [a, b] of [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, 1], [1, 1], [-1, -1]]) {
        const step = a && b ? 0.3 * gap : gap, u = x + a * (w + step), v = y + b * (h + step);
        yield [gap, [u - w, v - h, u + w, v + h]];
      }
    }
  }

  class Panel {
    constructor(element) {
      this.element = element;
      for (const part of ["ground", "marks", "scale", "controls", "tip"]) {
        this[part] = element.querySelector("." + part);
      }
      this.data = JSON.parse(element.querySelector("script").textContent);
      this.sites = this.data.sites.map(([x, y, number, kind, title, below, ...facts]) => (
        { x, y, number, kind, title, below, facts }
      ));
      const { width, height } = this.ground.viewBox.baseVal;
      this.size = [width, height];
      this.view = { x: width / 2, y: height / 2, zoom: 1 };
      this.pointers = new Map();
      element.querySelector(".still").remove();
      if (this.controls) this.controls.hidden = false;
      this.listen();
      this.draw(true);
    }

    // Pixels for one unit of the paths, and the units at the top left corner.
    measure() {
      const { clientWidth: width, clientHeight: height } = this.element, view = this.view;
      const whole = Math.min(width / this.size[0], height / this.size[1]), k = whole * view.zoom;
      const room = 1 - 1 / view.zoom, [across, down] = this.size;
      const within = (at, size, seen) => clamp(at, (size - room * seen) / 2, (size + room * seen) / 2);
      view.x = within(view.x, across, width / whole);
      view.y = within(view.y, down, height / whole);
      this.now = { width, height, k, left: view.x - width / k / 2, top: view.y - height / k / 2 };
      return this.now;
    }

    draw(atOnce = this.data.dots < HEAVY) {
      if (!this.element.clientWidth || !this.element.clientHeight) return; // as in a hidden frame
      const { width, height, k, left, top } = this.measure(), ground = this.ground;
      clearTimeout(this.timer);
      ground.classList.toggle("moving", !atOnce);
      if (atOnce || !this.drawn) {
        this.drawn = this.now;
        ground.setAttribute("viewBox", `${left} ${top} ${width / k} ${height / k}`);
        ground.style.transform = "";
        const extent = Math.max(...this.size) * k / 1000;
        ground.style.setProperty("--grow", extent ** (extent < 1 ? 0.7 : 0.4));
      } else {
        const was = this.drawn, move = `${(was.left - left) * k}px, ${(was.top - top) * k}px`;
        ground.style.transform = `translate(${move}) scale(${k / was.k})`;
        this.timer = setTimeout(() => this.draw(true), SETTLE);
      }
      this.element.classList.toggle("zoomed", this.view.zoom > 1);
      this.marks.replaceChildren();
      this.marks.setAttribute("viewBox", `0 0 ${width} ${height}`); // a printer may scale it
      this.drawScale();
      const below = add(this.marks, "g");
      const [large, small] = this.drawSites();
      if (this.controls && width !== this.width) this.placeControls([...large, ...small]);
      this.width = width;
      this.drawLabels(below, large, small);
      this.ring = add(this.marks, "circle", { class: "ring", r: 0 });
      this.show(null);
    }

    onScreen(x, y) {
      const { k, left, top } = this.now;
      return [(x - left) * k, (y - top) * k];
    }

    drawScale() {
      if (!this.data.scale) return;
      let [length, unit] = this.data.scale;
      length /= this.now.k;
      const widest = Math.min(150, this.now.width / 3);
      if (unit === "km" && length * widest < 1) [length, unit] = [length * 1000, "m"];
      const power = 10 ** Math.floor(Math.log10(length * widest));
      const bar = power * [5, 2, 1].find((times) => times * power <= length * widest * 1.000001);
      this.scale.hidden = false;
      this.scale.style.setProperty("--bar", bar / length + "px");
      this.scale.textContent = `${bar.toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
    }

    // Returns the boxes of the large marks, and of the small ones.
    drawSites() {
      const { width, height } = this.now, large = [], small = [];
      this.seen = this.sites.filter((site) => {
        [site.left, site.top] = this.onScreen(site.x, site.y);
        return overlap(square(site.left, site.top, BADGE), [0, 0, width, height]);
      });
      const crowding = this.seen.length / (width * height / 700_000);
      const dot = crowding > 900 ? 1.7 : crowding > 400 ? 2.4 : 3.8;
      const hasRoom = (site) => this.seen.every((other) => other === site || other.kind === "went"
        || Math.hypot(other.left - site.left, other.top - site.top) > 2 * BADGE - 1);
      const hidesReach = this.data.reach && this.data.reach * this.now.k < 1.7 * BADGE;
      const mayNumber = crowding <= (hidesReach ? MOST_BADGES / 4 : MOST_BADGES);
      for (const site of this.seen) {
        site.isLarge = mayNumber && site.kind !== "went" && hasRoom(site);
        const size = { came: 1.3, went: 1.6 }[site.kind] ?? 1;
        site.r = site.isLarge ? BADGE + 2 * (site.number > 99) : dot * size;
        (site.isLarge ? large : small).push(square(site.left, site.top, site.r));
      }
      for (const { left, top, r, kind, number, isLarge } of [...this.seen].reverse()) {
        add(this.marks, "circle", { class: `site ${kind} ${r < 3 ? "tiny" : ""}`, cx: left, cy: top, r });
        if (isLarge) {
          add(this.marks, "text", { class: "number " + kind, x: left, y: top + 3.5 }, number);
        } else if (kind === "went") {
          add(this.marks, "path", { class: "cross", d: `M${left - r / 2} ${top - r / 2}l${r} ${r}m0-${r}l-${r} ${r}` });
        }
      }
      return [large, small];
    }

    // The first names first, each beside its town where it meets no other name and no large mark.
    drawLabels(below, largeSites, smallSites) {
      const { width, height } = this.now, towns = [], taken = [...largeSites, ...this.furniture()];
      for (const [across, down, text, style] of this.data.labels) {
        const [x, y] = this.onScreen(across, down);
        if (x < 4 || y < 4 || x > width - 4 || y > height - 4) continue;
        const isTown = style.startsWith("town"), isFar = style.endsWith("far");
        const rank = towns.length * Math.max(1, 700 / width);
        if (isTown) {
          const spacing = Math.min(CLOSEST + 1.5 * rank, SPARSEST);
          const crowds = (town) => Math.hypot(town.x - x, town.y - y)
            < (!isFar ? spacing : town.isFar ? 1.4 * SPARSEST : SPARSEST / 2);
          if (towns.some(crowds)) continue;
          towns.push({ x, y, isFar }); // even if it finds no room, no suburb stands in for it
        }
        const spot = square(x, y, 2), isUnderSite = !isFree(spot, largeSites);
        if (!isUnderSite && !isFree(spot, taken)) continue;
        const isMajor = isTown && !isFar && rank < MAJOR;
        const size = (isMajor ? 13.5 : 11.5) - (width < 500);
        ruler.font = `${isTown ? "" : "italic"} ${isMajor || !isTown ? 600 : 400} ${size}px ${FONT}`;
        const w = ruler.measureText(text).width / 2 + TEXT_MARGIN, h = size * 0.7;
        const near = smallSites.filter((box) => overlap(box, square(x, y, 2 * w + 30)));
        let best = null, least = Infinity;
        for (const [gap, box] of boxesAround(x, y, w, h, isTown)) {
          const hidden = near.filter((site) => overlap(box, site)).length, cost = gap + 4 * hidden;
          const fits = box[0] > 0 && box[1] > 0 && box[2] < width && box[3] < height;
          if (cost < least && fits && (!hidden || rank < 5 * MAJOR) && isFree(box, taken)) {
            [best, least] = [box, cost];
          }
        }
        if (!best) continue;
        taken.push(best, spot);
        if (isTown && !isUnderSite) add(below, "circle", { class: "spot", cx: x, cy: y, r: 2.2 });
        const place = { x: best[0] + TEXT_MARGIN, y: best[1] + h + size * 0.35 };
        add(this.marks, "text", { class: "label " + style, ...place }, text).style.font = ruler.font;
      }
    }

    // In the corner where they hide fewer sites.
    placeControls(sites) {
      const [high, low] = [false, true].map((isLow) => {
        this.controls.classList.toggle("low", isLow);
        const box = this.furniture().at(-1);
        return sites.filter((site) => overlap(site, box)).length;
      });
      this.controls.classList.toggle("low", low < high);
    }

    furniture() {
      const { left, top } = this.element.getBoundingClientRect();
      return [this.scale, this.controls].filter((part) => part && !part.hidden)
        .map((part) => part.getBoundingClientRect())
        .map((box) => [box.left - left, box.top - top, box.right - left, box.bottom - top]);
    }

    show(site) {
      const tip = this.tip;
      tip.hidden = !site;
      this.element.classList.toggle("pointing", !!site);
      this.ring.setAttribute("r", site ? site.r + 3 : 0);
      if (!site) return;
      this.ring.setAttribute("cx", site.left);
      this.ring.setAttribute("cy", site.top);
      tip.replaceChildren();
      add(tip, "strong", {}, (site.number ? site.number + ". " : "") + site.title);
      add(tip, "small", {}, site.below);
      for (let i = 0; i < site.facts.length; i += 2) {
        const row = add(tip, "div");
        add(row, "span", {}, site.facts[i]);
        add(row, "b", {}, site.facts[i + 1]);
      }
      const frame = this.element.getBoundingClientRect(), page = document.documentElement;
      const x = frame.left + site.left, y = frame.top + site.top;
      const fitsBelow = y + 18 + tip.offsetHeight < innerHeight;
      tip.style.left = clamp(x - tip.offsetWidth / 2, 4, page.clientWidth - tip.offsetWidth - 4) + "px";
      tip.style.top = (fitsBelow ? y + 18 : y - 18 - tip.offsetHeight) + "px";
    }

    siteAt([x, y]) {
      let nearest = null, least = REACH_OF_POINTER;
      for (const site of this.seen) {
        const distance = Math.hypot(site.left - x, site.top - y);
        if (distance < least) [nearest, least] = [site, distance];
      }
      return nearest;
    }

    zoomBy(factor, [x, y] = [this.now.width / 2, this.now.height / 2]) {
      const { width, height, k } = this.now, view = this.view;
      const zoom = clamp(view.zoom * factor, 1, DEEPEST), shrink = 1 - view.zoom / zoom;
      view.x += (x - width / 2) / k * shrink;
      view.y += (y - height / 2) / k * shrink;
      view.zoom = zoom;
      this.draw();
    }

    moveBy(x, y) {
      this.view.x -= x / this.now.k;
      this.view.y -= y / this.now.k;
      this.draw();
    }

    goTo(site) {
      this.view = { x: site.x, y: site.y, zoom: Math.max(this.view.zoom, this.controls ? 4 : 1) };
      this.element.scrollIntoView({ block: "center" });
      this.element.focus({ preventScroll: true });
      this.draw(true);
      requestAnimationFrame(() => this.show(site)); // after the scroll has hidden any details
    }

    listen() {
      const element = this.element, pointers = this.pointers;
      const on = (type, handler) => element.addEventListener(type, handler, { passive: false });
      const at = (event) => {
        const frame = element.getBoundingClientRect();
        return [event.clientX - frame.left, event.clientY - frame.top];
      };
      const actions = {
        in: () => this.zoomBy(STEP), out: () => this.zoomBy(1 / STEP), home: () => this.zoomBy(0),
        screen: () => (document.fullscreenElement ? document.exitFullscreen() : element.closest("figure").requestFullscreen?.()),
      };
      const keys = {
        "+": actions.in, "=": actions.in, "-": actions.out, "0": actions.home,
        ArrowLeft: () => this.moveBy(80, 0), ArrowRight: () => this.moveBy(-80, 0),
        ArrowUp: () => this.moveBy(0, 80), ArrowDown: () => this.moveBy(0, -80),
      };
      on("click", (event) => actions[event.target.closest("button")?.dataset.do]?.());
      on("dblclick", (event) => event.target.closest("button") || this.zoomBy(STEP, at(event)));
      on("keydown", (event) => {
        const scrollsPage = event.key.startsWith("Arrow") && this.view.zoom === 1;
        if (!keys[event.key] || scrollsPage || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        keys[event.key]();
      });
      on("wheel", (event) => {
        // Someone who is scrolling the page past the map is not caught by it.
        const isPassing = performance.now() - scrolledAt < 500 || (event.deltaY > 0 && this.view.zoom === 1);
        if (isPassing && !event.ctrlKey) return;
        event.preventDefault();
        const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 4 : 1);
        this.zoomBy(Math.exp(-clamp(pixels, -240, 240) / 300), at(event));
      });
      on("pointerdown", (event) => {
        if (event.button || event.target.closest("button")) return;
        element.setPointerCapture(event.pointerId);
        pointers.set(event.pointerId, at(event));
        this.show(this.siteAt(at(event)));
      });
      on("pointermove", (event) => {
        const here = at(event), was = pointers.get(event.pointerId);
        if (!was) return this.show(this.siteAt(here));
        const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
        if (apart(here, was) < 3) return; // a finger that taps also trembles
        pointers.set(event.pointerId, here);
        const other = [...pointers.values()].find((point) => point !== here);
        if (other) this.zoomBy(apart(here, other) / (apart(was, other) || 1), other);
        else this.moveBy(here[0] - was[0], here[1] - was[1]);
      });
      for (const type of ["pointerup", "pointercancel"]) on(type, (event) => pointers.delete(event.pointerId));
      on("pointerleave", (event) => event.pointerType === "mouse" && this.show(null));
      addEventListener("scroll", () => this.ring && this.show(null));
      new ResizeObserver(() => this.draw(true)).observe(element);
      matchMedia("print").addEventListener("change", () => this.draw(true));
    }
  }

  const panels = [...document.querySelectorAll(".panel")].map((element) => new Panel(element));
  document.querySelector(".hint").hidden = false;
  for (const button of document.querySelectorAll("button[data-site]")) {
    for (const panel of panels) {
      const site = panel.sites.find((site) => site.number === +button.dataset.site);
      if (!site) continue;
      button.disabled = false;
      button.title = "Show on the map";
      button.addEventListener("click", () => panel.goTo(site));
    }
  }
})();
