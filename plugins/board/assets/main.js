// The page has no planning logic. It shows what the server has checked, and sends edits to it.
import "./session.js";
import { keepUp } from "./api.js";
import { drawChart, watchChart } from "./chart.js";
import { byId, ignoreDoubleClicks } from "./dom.js";
import { watchKeys } from "./keys.js";
import { watchMessage } from "./message.js";
import { drawPanel, watchPanel } from "./panel.js";
import { watchPointer } from "./pointer.js";
import { drawSetup, watchFiles } from "./setup.js";
import { store, subscribe } from "./store.js";
import { drawTeam, watchTeam } from "./team.js";
import { drawStatus, drawToolbar, watchToolbar } from "./toolbar.js";

subscribe(async () => {
  const { shown, status } = store;
  if (!shown || !status) return;
  const settingUp = shown.surveying || shown.title === null;
  byId("setup").hidden = !settingUp;
  byId("board").hidden = byId("actions").hidden = settingUp;
  drawTeam(shown);
  drawToolbar(shown);
  drawStatus(status);
  drawPanel();
  await Promise.all([drawSetup(shown), drawChart()]);
  document.body.classList.toggle("provisional", store.shown?.status.provisional);
});

const watchers = [watchChart, watchFiles, watchKeys, watchMessage, watchPointer, watchToolbar];
for (const watch of [...watchers, watchPanel, watchTeam, ignoreDoubleClicks]) watch();
keepUp(drawStatus);
