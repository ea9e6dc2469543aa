// Puts the page together.

import { MAP_SHAPE } from "./camera.js";
import { clock } from "./clock.js";
import { setUpDetails } from "./details.js";
import { byId } from "./dom.js";
import { setUpFindings } from "./findings.js";
import { setUpKeys } from "./keys.js";
import { data, replays } from "./model.js";
import { setUpOptions } from "./options.js";
import { stage } from "./stage.js";
import { setUpTable } from "./table.js";
import { setUpTasks } from "./tasks.js";
import { setUpTransport } from "./transport.js";
import { announce, on } from "./view.js";

const LEAST_STACKED_SHAPE = 2.2;

document.title = data.title;
byId("title").append(data.title);
byId("subtitle").append(data.subtitle);

// First, so that all that is drawn in a frame sees one time.
on("frame", () => clock.tick());
byId("stages").classList.toggle("stacked", replays.length > 1 && MAP_SHAPE > LEAST_STACKED_SHAPE);
byId("stages").style.setProperty("--shape", Math.min(MAP_SHAPE, 4));
byId("stages").append(...replays.map(stage));
setUpOptions();
setUpTransport();
setUpFindings();
setUpDetails();
setUpTasks();
setUpKeys(setUpTable());
announce("frame");
