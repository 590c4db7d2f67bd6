// On a page with several plans, shows the one whose row or point is clicked. `show` is that of
// charts.js. The plans stand in templates, so that only one is drawn at a time.
"use strict";

const rows = [...document.querySelectorAll("#choices tbody tr")];
const stage = document.getElementById("plan");
const front = document.getElementById("front");

function choose(index) {
  rows.forEach((row, at) => row.setAttribute("aria-selected", at === index));
  stage.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  stage.replaceChildren(document.getElementById(`plan-${index}`).content.cloneNode(true));
  stage.querySelectorAll(".chart").forEach(show);
  const chart = front?.querySelector(".chart");
  if (chart) {
    const { x, y } = chart.data[1];
    const pointer = { x: x[index], y: y[index], text: `Plan ${index + 1}`, ax: 34, ay: -30, standoff: 7 };
    Plotly.relayout(chart, { annotations: [pointer] });
  }
}

function reveal(index) {
  const list = rows[index].closest(".table");
  list.scrollTop = rows[index].offsetTop - list.clientHeight / 2;
  choose(index);
}

async function begin() {
  rows.forEach((row, index) => {
    row.tabIndex = 0;
    row.addEventListener("click", () => choose(index));
    row.addEventListener("keydown", (event) => event.key === "Enter" && choose(index));
  });
  if (front) {
    front.append(front.querySelector("template").content);
    const chart = front.querySelector(".chart");
    await show(chart);
    chart.on("plotly_click", ({ points: [point] }) => {
      const index = chart.data[1].x.findIndex((x, at) => x === point.x && chart.data[1].y[at] === point.y);
      if (index >= 0) reveal(index);
    });
  }
  reveal(Number(stage.dataset.first));
}

if (stage) begin();
