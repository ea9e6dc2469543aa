// The sortable table of agents.

import { amount, byId, element, link, swatch, whole } from "./dom.js";
import { agents, data, replays } from "./model.js";
import { colourOf, on, pick, view } from "./view.js";

const ROWS_AT_ONCE = 200;
const DAY_NOTES = { delay: "largest", tasks: "finished" };

export const signed = (number) => (number > 0 ? "+" : "") + amount(number);
export const signClass = (agent) => ["loss", "faint", "gain"][data.comparison.signs[agent] + 1];

/** Each column as {name, note, figures, cell(agent)}. Those of one name stand together. */
function columns() {
  const number = (agent) => [swatch(colourOf(replays.at(-1), agent)), link(null, String(agent))];
  const found = [{ name: "agent", figures: agents, cell: number }];
  if (data.comparison) {
    const { gains, measure } = data.comparison;
    const cell = (agent) => [
      element("span", { className: signClass(agent) }, signed(gains[agent])),
    ];
    found.push({ name: "gain", note: measure, figures: gains, cell });
  }
  for (const name of new Set(replays.flatMap((replay) => Object.keys(replay.columns)))) {
    for (const replay of replays.filter((each) => name in each.columns)) {
      const [figures, text] = [
        replay.columns[name],
        ["delay", "tasks"].includes(name) ? whole : amount,
      ];
      const absence = (agent) => replay.statusAt(agent, Number.POSITIVE_INFINITY);
      const cell = (agent) => [figures[agent] === null ? absence(agent) : text(figures[agent])];
      const meaning = data.isDay ? DAY_NOTES[name] : "";
      found.push({ name, note: replays.length > 1 ? replay.name : meaning, figures, cell });
    }
  }
  return found;
}

class AgentTable {
  constructor(table) {
    this.body = table.tBodies[0];
    this.columns = columns();
    this.headers = this.columns.map(({ name, note = "" }, column) => {
      const label = [element("span", {}, name), element("small", { title: note }, note)];
      return element(
        "th",
        { scope: "col" },
        link(() => this.sortBy(column), ...label),
      );
    });
    table.tHead.append(element("tr", {}, ...this.headers));
    this.sortBy(this.columns.findIndex(({ name }) => name === "delay"));
  }

  /** Sort by a column, largest first, or the other way if it is sorted so already. */
  sortBy(column) {
    const before = this.headers[column].ariaSort ?? (column ? "ascending" : "descending");
    const sign = before === "ascending" ? -1 : 1;
    for (const header of this.headers) header.ariaSort = null;
    this.headers[column].ariaSort = sign > 0 ? "ascending" : "descending";
    // An agent that never arrived has the largest delay of all.
    const key = (agent) => this.columns[column].figures[agent] ?? Number.MAX_VALUE;
    this.order = agents.toSorted((one, other) => sign * (key(one) - key(other)));
    this.show(ROWS_AT_ONCE);
  }

  /** Fill in the first `count` rows. A row for each of many thousands would be slow. */
  show(count = this.count) {
    this.count = count;
    this.body.replaceChildren(...this.order.slice(0, count).map((agent) => this.row(agent)));
    const rest = agents.length - count;
    Object.assign(byId("more"), {
      hidden: rest <= 0,
      textContent: `Show more (${whole(rest)} left)`,
    });
    this.markPicked();
    this.fit();
  }

  /** Fold each row into as few lines as show every column whole. */
  fit() {
    const table = this.body.parentElement;
    const [scroller, aside] = [table.parentElement, table.closest("aside")];
    table.classList.remove("folded");
    aside.style.width = "";
    if (scroller.scrollWidth <= scroller.clientWidth) return;
    const widest = Math.max(...this.headers.map((header) => header.offsetWidth));
    const most = Math.max(1, Math.floor(scroller.clientWidth / widest));
    const lines = Math.ceil(this.headers.length / most);
    table.style.setProperty("--across", Math.ceil(this.headers.length / lines));
    aside.style.width = `${aside.offsetWidth}px`;
    table.classList.add("folded");
  }

  row(agent) {
    const cells = this.columns.map(({ cell }) => element("td", {}, ...cell(agent)));
    return element("tr", { onclick: () => pick(agent === view.agent ? null : agent) }, ...cells);
  }

  markPicked() {
    for (const row of this.body.rows)
      row.ariaCurrent = this.order[row.sectionRowIndex] === view.agent;
  }

  /** Pick the agent that is `rows` below the picked one. */
  pickNext(rows) {
    const row = view.agent === null ? 0 : this.order.indexOf(view.agent) + rows;
    pick(this.order.at(row % agents.length));
  }
}

export function setUpTable() {
  const table = new AgentTable(byId("table"));
  byId("more").onclick = () => table.show(table.count + ROWS_AT_ONCE);
  byId("find").max = agents.length - 1;
  byId("find").oninput = ({ target }) => pick(agents[target.valueAsNumber] ?? null);
  addEventListener("resize", () => table.fit());
  on("agent", () => table.markPicked());
  on("style", () => table.show());
  return table;
}
