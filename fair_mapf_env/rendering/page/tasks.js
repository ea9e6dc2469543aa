// The picked agent's tasks on a working day, with the present one marked.

import { camera } from "./camera.js";
import { clock } from "./clock.js";
import { counted, element, link, whole } from "./dom.js";
import { places } from "./model.js";
import { on } from "./view.js";

/** For each day, the agent that is listed, its `items`, and the one that is `marked`. */
const lists = new Map();

function taskItem(day, agent, row) {
  const { first, goal, began, ended, delay, dwell } = day.tasks;
  const goThere = () => {
    camera.visit(day.placeAt(agent, began[row]));
    clock.goTo(began[row]);
  };
  const isFinished = ended[row] !== null;
  const times = `Time ${whole(began[row])}${isFinished ? ` to ${whole(ended[row])}` : " on, unfinished"}`;
  const late = `delay ${whole(delay[row])}${isFinished ? "" : " so far"}`;
  const stay = dwell[row] ? `, dwell ${whole(dwell[row])}` : "";
  return element(
    "li",
    {},
    link(goThere, `Task ${whole(row - first[agent])}, ${places.where(goal[row])}${stay}`),
    element("p", { className: "faint" }, `${times}; ${late}`),
  );
}

export function taskList(day, agent) {
  const [from, to] = day.tasks.first.slice(agent, agent + 2);
  const items = Array.from({ length: to - from }, (_, i) => taskItem(day, agent, from + i));
  lists.set(day, { agent, items, marked: undefined });
  const { tasks, delay } = day.columns;
  const summary = `Finishes ${counted(tasks[agent], "task")}; its largest delay is ${whole(delay[agent])}.`;
  return [element("p", {}, summary), element("ol", {}, ...items)];
}

export function setUpTasks() {
  on("frame", () => {
    for (const [day, list] of lists) {
      const present =
        list.items[day.taskAt(list.agent, clock.now().time) - day.tasks.first[list.agent]];
      if (present === list.marked) continue;
      if (list.marked) list.marked.ariaCurrent = false;
      if (present) present.ariaCurrent = true;
      list.marked = present;
    }
  });
}
