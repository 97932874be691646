// Starts the console, and shows the view that the URL's fragment names.
import { showBrowseView } from "./browse-view.js";
import { setUpClusterView } from "./cluster-view.js";
import { byId } from "./dom.js";
import { setUpQueryView, showQueryView } from "./query-view.js";
import { refreshStatus } from "./status.js";
import { BROWSE_HASH } from "./term-view.js";

const POLL_MS = 2000;

/** "" unless the fragment names one. */
function browsedIri() {
  try {
    return location.hash.startsWith(BROWSE_HASH) ? decodeURIComponent(location.hash.slice(BROWSE_HASH.length)) : "";
  } catch (malformed) {
    return "";
  }
}

function showView() {
  const iri = browsedIri(),
    tab = location.hash === "#cluster" ? "cluster" : "query",
    view = iri ? "browse" : tab;
  for (const name of ["query", "browse", "cluster"]) byId(`${name}-view`).hidden = name !== view;
  for (const name of ["query", "cluster"])
    byId(`${name}-tab`).setAttribute("aria-current", name === tab ? "page" : "false");
  document.title = `${view[0].toUpperCase()}${view.slice(1)} · PHD-Store`;
  if (view === "browse") showBrowseView(iri);
  if (view === "query") showQueryView();
  refreshStatus();
}

/** Each status wakes every worker, so it is asked for only while someone watches, or waits for the server. */
async function poll() {
  if (!document.hidden && (!byId("cluster-view").hidden || byId("connection").hasChildNodes()))
    await refreshStatus();
  setTimeout(poll, POLL_MS);
}

setUpQueryView();
setUpClusterView();
addEventListener("hashchange", showView);
showView();
setTimeout(poll, POLL_MS);
