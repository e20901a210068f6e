// Give each table a button that saves it as CSV.
(() => {
  const FIGURE = /^[-+]?[\d,.]+(e[-+]?\d+)?%?$/;

  function field(text) {
    if (FIGURE.test(text)) return text.replaceAll(",", "");
    const inert = /^[=+\-@]/.test(text) ? `'${text}` : text; // or a spreadsheet would run it
    return `"${inert.replaceAll('"', '""')}"`;
  }

  function save(figure) {
    const lines = [...figure.querySelectorAll("tr")].map((row) =>
      [...row.cells].map((cell) => field(cell.textContent.trim())).join(","));
    const file = new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" });
    const link = document.createElement("a");
    const panel = figure.closest(".panels > *"); // its table does not say whose it is
    const name = figure.dataset.name + (panel ? `-${panel.dataset.name}` : "");
    Object.assign(link, { href: URL.createObjectURL(file), download: `${name}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href));
  }

  for (const figure of document.querySelectorAll("figure.table")) {
    const button = document.createElement("button");
    Object.assign(button, { className: "save", textContent: "Save as CSV" });
    button.addEventListener("click", () => save(figure));
    figure.append(button);
  }
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details")) details.open = true;
  });
})();
