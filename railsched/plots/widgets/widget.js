// Python draws every picture. This script only puts one in place, and reports clicks on it.

// Call `choose` with the value of each control, of those offered, that is nearest to a click.
function onPick(view, choose, offered = () => true) {
  view.addEventListener("click", (event) => {
    const frame = event.target.closest("[data-picks]");
    if (!frame) return;
    const box = frame.getBoundingClientRect();
    const at = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    const nearest = JSON.parse(frame.dataset.picks).map(([name, stops], axis) => {
      const distance = ([, place]) => Math.abs(place - 100 * at[axis]);
      stops = stops.filter(([value]) => offered(name, value));
      return [name, stops.sort((a, b) => distance(a) - distance(b))[0][0]];
    });
    choose(Object.fromEntries(nearest));
  });
}

// The sentences are gathered at the foot, where they stay in view.
function put(view, html) {
  view.innerHTML = `${html}<div class="rs-says"></div>`;
  view.lastChild.append(...view.querySelectorAll(":scope > p"));
}

// In JupyterLab the kernel sends each picture. It may be busy, stopped or gone, so it is the
// browser that tells whether the picture still belongs to the controls.
async function render({ model, el }) {
  const view = el.appendChild(document.createElement("div"));
  view.className = "rs-view mathjax_ignore";
  const manager = model.widget_manager;
  const controls = await Promise.all(model.get("shows").map(([id]) => manager.get_model(id)));
  let typing = false;

  function check() {
    const moved = model.get("shows").some(([, state], k) => {
      const [key] = Object.keys(state), now = { [key]: controls[k].get(key) };
      return JSON.stringify(controls[k].serialize(now)) !== JSON.stringify(state);
    });
    const sign = typing ? "Press Enter to draw this setting" : "Not yet drawn for this setting";
    view.classList.toggle("rs-stale", typing || moved);
    el.closest(".rs-lab")?.style.setProperty("--rs-sign", `"${sign}"`);
  }

  // ipywidgets lets one type beside a slider of choices, and then ignores it. Take the nearest.
  function accept(control, readout) {
    const labels = control.get("_options_labels"), text = readout.textContent.trim();
    if (!labels || Array.isArray(control.get("index"))) return;
    const typed = parseFloat(text.replace(",", "."));
    const off = (k) => (labels[k] === text ? -1 : Math.abs(labels[k] - typed));
    const known = [...labels.keys()].filter((k) => !isNaN(off(k)));
    control.set("index", known.sort((a, b) => off(a) - off(b))[0] ?? control.get("index"));
    control.save_changes();
    readout.textContent = labels[control.get("index")];
  }

  function edit(event) {
    const fields = [...(el.closest(".rs-lab")?.firstChild.children ?? [])];
    const k = fields.findIndex((field) => field.contains(event.target));
    if (k < 0 || (event.type === "keydown" && event.key !== "Enter")) return;
    const readout = event.target.matches(".widget-readout");
    if (readout && event.type === "keydown") event.preventDefault();
    if (readout && event.type !== "input") accept(controls[k], event.target);
    typing = event.type === "input" && (readout || !controls[k].get("continuous_update"));
    check();
  }

  const life = new AbortController();
  for (const type of ["input", "change", "keydown", "focusout"]) {
    document.addEventListener(type, edit, { capture: true, signal: life.signal });
  }
  for (const control of controls) {
    control.on("change", check);
    life.signal.addEventListener("abort", () => control.off("change", check));
  }
  const show = () => put(view, model.get("value"));
  model.on("change:value", show);
  model.on("change:shows", check);
  onPick(view, (chosen) => model.send(chosen));
  show();
  check();
  return () => life.abort();
}

// A page carries all of them: each frame lists its lines of HTML, by number.
async function publish(root, packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const { labels, lines, parts } = await new Response(stream).json();
  const view = root.querySelector(".rs-view");
  const fields = Object.fromEntries([...root.querySelectorAll("[name]")].map((f) => [f.name, f]));
  const stop = (f) => f.selectedIndex ?? Number(f.type === "range" ? f.value : f.checked);

  function show() {
    for (const slider of root.querySelectorAll("[type=range]")) {
      slider.ariaValueText = slider.nextElementSibling.value = labels[slider.name][stop(slider)];
    }
    const chosen = parts.flatMap(({ names, frames }) => {
      return frames[names.reduce((k, name) => k * labels[name].length + stop(fields[name]), 0)];
    });
    put(view, chosen.map((number) => lines[number]).join("\n"));
  }

  const index = (name, value) => labels[name].findIndex((label) => Number(label) === value);
  function choose(chosen) {
    for (const [name, value] of Object.entries(chosen)) {
      fields[name][fields[name].options ? "selectedIndex" : "value"] = index(name, value);
    }
    show();
  }

  root.addEventListener("input", show);
  onPick(view, choose, (name, value) => index(name, value) >= 0);
  show();
}
