// Fits the start form to the kind of instrument. The server proposes the limit and sums up the run.
"use strict";

const form = document.getElementById("new-run");
let asked = 0;

function showFields() {
  const chosen = form.elements.procedure.value;
  const kind = chosen || document.getElementById("outlook").dataset.listed;
  const now = [kind, `new-${chosen}`, kind === "meter" && form.elements.plan.value];
  for (const part of form.querySelectorAll("[data-kinds]")) {
    part.hidden = part.disabled = !part.dataset.kinds.split(" ").some((each) => now.includes(each));
  }
}

async function showPlan() {
  const turn = ++asked;
  const response = await fetch(form.dataset.plan, { method: "POST", body: new URLSearchParams(new FormData(form)) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const [outlook, limit] = ["outlook", "limit"].map((id) => page.getElementById(id));
  if (turn !== asked || !outlook) return;
  if (outlook.dataset.stale) {
    // The id is a listed instrument's, so the details of the one before must go.
    for (const field of form.elements) {
      const isFixed = field.name === "procedure" && field.type === "hidden";
      if (isFixed || !outlook.dataset.stale.split(" ").includes(field.name)) continue;
      if (field.options) field.selectedIndex = 0;
      else field.value = "";
    }
    showFields();
    return showPlan();
  }
  document.getElementById("outlook").dataset.listed = outlook.dataset.listed;
  document.getElementById("outlook").replaceChildren(...outlook.childNodes);
  const own = form.elements.limit;
  if (own.textContent !== limit.textContent) {
    const value = limit.value;
    own.replaceChildren(...limit.childNodes);
    own.value = value;
  }
  showFields();
}

form?.addEventListener("change", (event) => {
  if (event.target.name === "procedure") form.elements.limit.selectedIndex = 0;
  if (event.target.name === "family" && event.target.value) {
    form.querySelector("button[hidden]").value = "balance"; // what Enter presses
    for (const button of form.querySelectorAll(".starts button")) button.classList.toggle("primary", button.value === "balance");
  }
  showFields();
  showPlan();
});

form?.addEventListener("submit", (event) => {
  if (event.submitter?.name !== "find") return;
  const note = document.getElementById("finding");
  note.textContent = note.dataset.busy;
  note.className = "notice info";
});

// Going back in the browser may have restored another kind than the page was drawn for.
if (form) addEventListener("pageshow", showFields);

// A barcode scanner types over the offered id.
const offered = document.querySelector("#instrument[autofocus]");
if (offered && offered.value === offered.defaultValue) offered.select();
