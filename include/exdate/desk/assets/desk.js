// Airflow keeps the chosen theme in local storage. With none chosen, the style sheet follows the system.
const followTheme = () => (document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "");
followTheme();
addEventListener("storage", followTheme);

// Airflow's frame may not navigate the page around it, so a link into Airflow goes through Airflow's router.
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-airflow]");
  if (link && parent !== window && !(event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    parent.history.pushState(null, "", link.href);
    parent.dispatchEvent(new PopStateEvent("popstate"));
  }
});

// Airflow's frame cuts a printed page off, so a page that is meant for printing opens in a tab of its own.
document.documentElement.classList.toggle("framed", parent !== window);
addEventListener("click", (event) => {
  const control = event.target.closest("[data-whole]");
  if (control && parent !== window && (!control.form || control.form.checkValidity())) {
    event.preventDefault();
    const href = control.form ? `${control.form.action}?${new URLSearchParams(new FormData(control.form))}` : control.href;
    Object.assign(parent.document.createElement("a"), { href, target: "_blank" }).click();
  }
});

addEventListener("click", (event) => {
  if (event.target.closest("a[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

// Text that is typed but not yet sent is saved for this tab, and restored after Reload, Back or a new login.
const page = location.pathname + location.search;
const cameBack = (frame) => ["reload", "back_forward"].includes(frame.performance.getEntriesByType("navigation")[0]?.type);
// Reloading Airflow's page creates a new frame, so the parent's navigation counts too.
const isResumed = cameBack(window) || (cameBack(parent) && !parent.hasShownTheDesk) || sessionStorage.getItem("exdate resume") === page;
parent.hasShownTheDesk = true;
sessionStorage.removeItem("exdate resume");

const typedInto = (form) => [...form.querySelectorAll("textarea, select, input:not([type=hidden], [type=file], [autocomplete=off])")];
const isTick = (field) => ["checkbox", "radio"].includes(field.type);
// The key includes the action's version, so that text typed over an earlier version of the terms is not restored.
const keyOf = (form) => `exdate form ${page} ${form.elements.form.value} ${form.elements.version?.value}`;

addEventListener("input", ({ target: { form } }) => {
  if (form?.method === "post") {
    sessionStorage.setItem(keyOf(form), JSON.stringify(typedInto(form).map((field) => (isTick(field) ? field.checked : field.value))));
  }
});
addEventListener("submit", () => sessionStorage.setItem("exdate resume", page));

function putBackWhatWasTyped(form) {
  const values = isResumed ? JSON.parse(sessionStorage.getItem(keyOf(form))) : null;
  if (!values) return sessionStorage.removeItem(keyOf(form));
  typedInto(form).forEach((field, place) => {
    const property = isTick(field) ? "checked" : "value";
    const asServed = isTick(field) ? field.defaultChecked : (field.defaultValue ?? field.querySelector("[selected]")?.value ?? "");
    field[property] = values[place];
    if (values[place] !== asServed) {
      field.dispatchEvent(new Event("change", { bubbles: true }));
      field.closest("details")?.setAttribute("open", "");
    }
  });
}

// The form shows only the fields of the chosen kind.
addEventListener("change", ({ target }) => {
  if (target.id === "kind") {
    for (const row of document.querySelectorAll("[data-kinds]")) {
      row.hidden = !row.dataset.kinds.split(",").includes(target.value);
      row.classList.toggle("more", !row.dataset.main.split(",").includes(target.value));
    }
    takeInHand(firstEmpty());
  }
});

// A click on a date, a figure or an ISIN copies it into the outlined field ("in hand"), or else into the first empty
// field that takes such a value.
const typeOf = (text) => (/^\d{4}-\d\d-\d\d$/.test(text) ? "date" : /^[\d.]+$/.test(text) ? "number" : "isin");
const shown = (selector) => [...document.querySelectorAll(selector)].filter((field) => field.checkVisibility());

function firstEmpty(type) {
  const fields = type ? `[data-takes=${type}]` : "[data-takes]:not([data-takes=isin])";
  return [...shown(`.blank ${fields}`), ...(type ? shown(fields) : [])].find((field) => !field.value);
}

function takeInHand(field) {
  document.querySelector(".in-hand")?.classList.remove("in-hand");
  field?.classList.add("in-hand");
}

function fillFrom(value) {
  const type = typeOf(value.dataset.value);
  const offeredFor = value.closest("[data-term]")?.querySelector("input:not([type]), select");
  const field = offeredFor ?? shown(`.in-hand[data-takes=${type}]`)[0] ?? firstEmpty(type);
  if (field) {
    field.value = value.dataset.value;
    for (const kind of ["input", "change"]) field.dispatchEvent(new Event(kind, { bubbles: true }));
    takeInHand(firstEmpty() ?? field);
  }
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("form[method=post]").forEach(putBackWhatWasTyped);
  for (const value of document.querySelectorAll("[data-value]")) {
    Object.assign(value, { role: "button", tabIndex: 0, onclick: () => fillFrom(value) });
    value.onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), fillFrom(value));
  }
  takeInHand(firstEmpty());
});
addEventListener("focusin", (event) => event.target.matches("[data-takes]") && takeInHand(event.target));

// Pointing at a term highlights the words from which it was read.
for (const kind of ["focusin", "mouseover"]) {
  addEventListener(kind, (event) => {
    const term = event.target.closest?.("[data-term]")?.dataset.term;
    for (const mark of document.querySelectorAll("mark")) {
      mark.classList.toggle("pointed", mark.dataset.terms.split(" ").includes(term));
    }
  });
}

// Editing a term removes the plan, which was made from the earlier terms.
for (const kind of ["input", "change"]) {
  addEventListener(kind, (event) => event.target.closest(".terms") && document.getElementById("plan")?.remove());
}
