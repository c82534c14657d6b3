// The book's search, over the sections that section_search.py lists. The theme calls
// Search.performSearch as a reader types; Stemmer and stopwords are Sphinx's.
"use strict";

const Search = (() => {
  const root = new URL("..", document.currentScript.src);
  const WORD = /[\p{L}\p{N}]+/gu;
  const SNIPPET = 220; // characters
  const known = new Map();
  let loading;

  function stem(word) {
    if (!known.has(word)) known.set(word, new Stemmer().stemWord(word.toLowerCase()));
    return known.get(word);
  }

  const stems = (text) =>
    (text.match(WORD) ?? []).filter((word) => !stopwords.includes(word.toLowerCase())).map(stem);

  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // A script and not a fetch, so that a book opened from disk can be searched too.
  function load() {
    loading ??= new Promise((onload, onerror) => {
      const src = new URL("_static/sections.js", root);
      document.head.append(make("script", { src, onload, onerror }));
    }).then(() =>
      Search.sections.map((section) => ({
        ...section,
        words: {
          title: stems(section.title),
          heading: stems(section.heading),
          code: stems(section.code),
          terms: section.terms.map(stems),
          prose: section.prose.map(stems),
        },
      })),
    );
    return loading;
  }

  // How often the query's words stand together and in order.
  const phrases = (words, query) =>
    words.filter((_, at) => query.every((asked, k) => asked(words[at + k] ?? ""))).length;

  // The share of a name that the query covers, if the name holds all of the query.
  const covers = (name, query) =>
    query.every((asked) => name.some(asked)) ? query.length / name.length : 0;

  // The section that teaches a term comes first, then those named after it, then those that use it.
  // Among equals, a lesson comes before the reference.
  function score({ words, url }, query) {
    const prose = words.prose.flat();
    const all = [words.title, words.heading, words.code, ...words.terms, prose];
    if (!query.every((asked) => all.some((part) => part.some(asked)))) return 0;
    const uses = Math.min(...query.map((asked) => prose.filter(asked).length));
    return (
      100 * Math.max(0, ...words.terms.map((term) => covers(term, query))) +
      15 * Math.sqrt(covers(words.heading, query)) +
      10 * Math.sqrt(covers(words.title, query)) +
      3 * Math.log1p(phrases(prose, query)) +
      Math.log1p(uses) +
      (url.startsWith("notebooks/") ? 3 : 0.1)
    );
  }

  function snippet({ prose, words }, query) {
    const fits = words.prose.map(
      (part) => Math.min(1, phrases(part, query)) + query.filter((a) => part.some(a)).length,
    );
    const text = prose[fits.indexOf(Math.max(...fits))] ?? "";
    const wanted = (word) => query.some((asked) => asked(stem(word)));
    const first = [...text.matchAll(WORD)].find(([word]) => wanted(word))?.index ?? 0;
    const sentence = text.lastIndexOf(". ", first) + 1;
    const far = first - sentence > SNIPPET - 40;
    const start = far ? text.lastIndexOf(" ", first - SNIPPET / 2) + 1 : sentence;
    const end = text.indexOf(" ", start + SNIPPET);
    const cut = `${far ? "… " : ""}${end < 0 ? text.slice(start) : `${text.slice(start, end)} …`}`;
    const shown = make("p", { className: "context" });
    const parts = cut.trim().split(new RegExp(`(${WORD.source})`, "u"));
    shown.append(...parts.map((s) => (wanted(s) ? make("mark", { textContent: s }) : s)));
    return shown;
  }

  // The best section of each page, best first.
  function rank(sections, query) {
    const hits = sections.map((section) => [score(section, query), section]);
    const pages = new Map();
    for (const [points, section] of hits.sort((a, b) => b[0] - a[0])) {
      const [page] = section.url.split("#");
      if (points && !pages.has(page)) pages.set(page, section);
    }
    return [...pages.values()];
  }

  async function performSearch(text) {
    const sections = await load();
    // A word that the book lacks may be one that is still being typed.
    const query = [...new Set(stems(text))].map((asked) =>
      sections.some(({ words }) => words.prose.some((part) => part.includes(asked)))
        ? (word) => word === asked
        : (word) => word.startsWith(asked),
    );
    const hits = query.length ? rank(sections, query) : [];
    const list = make("ul", { className: "search" });
    for (const hit of hits) {
      const name = hit.heading === hit.title ? hit.title : `${hit.title} › ${hit.heading}`;
      const link = make("a", { href: new URL(hit.url, root), textContent: name });
      link.addEventListener("click", () => link.closest("dialog")?.close());
      list.appendChild(make("li")).append(link, snippet(hit, query));
    }
    const summary = make("p", { className: "search-summary" });
    summary.textContent = hits.length
      ? `Found on ${hits.length} ${hits.length === 1 ? "page" : "pages"}.`
      : "No section has all of these words. Try fewer, or look in the glossary.";
    document.getElementById("search-results")?.replaceChildren(summary, list);
  }

  document.addEventListener("DOMContentLoaded", () => {
    const text = new URLSearchParams(location.search).get("q");
    if (!text) return;
    document.querySelectorAll("input[name=q]").forEach((field) => (field.value = text));
    performSearch(text);
  });

  // The theme also loads Sphinx's own index, which calls setIndex.
  return { performSearch, setIndex() {} };
})();
