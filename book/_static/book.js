// What a narrow screen needs: figures that open larger, and a sign on whatever scrolls sideways.
"use strict";

(() => {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function enlarge(image) {
    const dialog = make("dialog", { className: "enlarged" });
    const close = make("button", { textContent: "Close" });
    const frame = make("div");
    frame.append(make("img", { src: image.src, alt: image.alt }));
    dialog.append(make("p", { textContent: "Drag to see the rest." }), close, frame);
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => dialog.remove());
    document.body.appendChild(dialog).showModal();
  }

  function offerLarger(image) {
    const button = make("button", { className: "enlarge", textContent: "Enlarge the figure" });
    const picture = image.closest("a") ?? image;
    picture.after(button);
    for (const target of [picture, button]) {
      target.addEventListener("click", (event) => {
        event.preventDefault();
        enlarge(image);
      });
    }
  }

  // An edge with more behind it fades. Tables and equations can be cut where nothing looks
  // missing, so they say it in words too.
  function signScrolling(box) {
    const hint = make("p", { className: "scroll-hint", textContent: "Scroll sideways for more →" });
    if (!box.matches("pre")) (box.closest("div.math") ?? box).before(hint);
    const update = () => {
      const hidden = box.scrollWidth - box.clientWidth;
      hint.hidden = hidden <= 1;
      box.classList.toggle("more-right", hidden - box.scrollLeft > 1);
    };
    box.addEventListener("scroll", update, { passive: true });
    new ResizeObserver(update).observe(box);
    update();
  }

  addEventListener("load", async () => {
    const each = (selector, action) =>
      document.querySelectorAll(`.bd-article :is(${selector})`).forEach(action);
    each("figure img:not(.rs-page *)", offerLarger);
    document.querySelector(".btn-download-source-button")?.setAttribute("download", "");
    await window.MathJax?.startup?.promise;
    each(".pst-scrollable-table-container, .text_html:has(table.dataframe)", signScrolling);
    each("div.math mjx-container, .highlight pre", signScrolling);
  });
})();
