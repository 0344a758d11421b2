// What is wrong with a station: its own findings, and those of station/state/findings.py that its events show.

function finding(kind, cause, severity = RULES.kinds[kind].severity) {
  return { kind, cause, severity, cure: RULES.kinds[kind].cure };
}

// The first firmware gives only words, and none of its clock or its reading.
function ownFindings(status) {
  if (status.findings) return status.findings;
  const found = status.faults.map((cause) => ({ kind: "", cause, severity: "serious", cure: "" }));
  const last = status.last;
  if (!status.clock_set) found.push(finding("clock", "the clock is not set"));
  if (status.rating && last?.rating === status.rating.id && last.stage != null && last.discharge == null) {
    found.push(finding("no_discharge", "the rating gives no discharge at present"));
  }
  return found;
}

const clockDifference = (error) => `${duration(Math.abs(error))} ${error > 0 ? "ahead of" : "behind"}`;

function* ofClock({ clock_set, clockError }) {
  if (clock_set && Math.abs(clockError) > RULES.driftedClock) {
    const severity = Math.abs(clockError) > RULES.wrongClock ? "serious" : "minor";
    yield finding("clock", `the logger's clock is ${clockDifference(clockError)} this device's`, severity);
  }
}

function* ofRating(status, events) {
  const left = events.findLast(({ kind }) => kind === "push" || kind === "rollback")?.detail.split(" ")[0];
  const found = status.rating ? hex(status.rating.id) : "none";
  if (left && left !== found) yield finding("rating", `rating ${left} was left in force at this station, but ${found} is`);
  const [here, theirs] = [status.station, status.label.station];
  const isMeant = events.findLast(({ kind }) => ["push", "rollback", "settings"].includes(kind))?.kind === "push";
  if (here && theirs && here !== theirs && !isMeant) yield finding("rating", `the rating in force is for station ${theirs}, and this is ${here}`);
}

function* ofGauge(role, offset, events, words) {
  let last, levels = [];
  for (const { kind, detail, time } of events) {
    if (kind === "settings" || detail === `${role}: passed`) levels = [];
    if (kind === "staff" && JSON.parse(detail).gauge === role) levels.push((last = { time, ...JSON.parse(detail) }));
  }
  if (!last) return;
  const left = last.staff - last.sensed - (last.after - last.before);
  const when = words.time(last.time);
  if (last.after !== offset) {
    yield finding("offset", `the ${role} gauge's offset was left at ${words.length(last.after)} on ${when}, but is ${words.length(offset)}`);
  } else if (Math.abs(left) > RULES.notedDifference) {
    const side = `${words.length(Math.abs(left))} ${left > 0 ? "below" : "above"}`;
    const severity = Math.abs(left) > RULES.staffTolerance ? "serious" : "minor";
    yield finding("staff", `the ${role} gauge was left ${side} the staff reading of ${when}`, severity);
  }
  const at = levels.findLastIndex((b, n) => n && Math.abs(b.staff - levels[n - 1].staff) >= RULES.leastSlopeSpan);
  if (at < 0) return;
  const [a, b] = levels.slice(at - 1);
  const slope = (b.sensed - b.before - a.sensed + a.before) / (b.staff - a.staff);
  if (RULES.wrongSlopes.some((wrong) => Math.abs(slope / wrong - 1) < 0.03)) {
    yield finding("slope", `between two staff readings the ${role} gauge moved ${slope.toFixed(2)} times as far as the water`);
  }
}

function allFindings(status, events, words) {
  const own = ownFindings(status);
  const ofGauges = Object.entries(status.gauges).flatMap(([role, offset]) => [...ofGauge(role, offset, events, words)]);
  const added = [...ofClock(status), ...ofRating(status, events), ...ofGauges];
  const found = [...own, ...added.filter(({ kind }) => !own.some((other) => other.kind === kind))];
  return found.sort((a, b) => (b.severity === "serious") - (a.severity === "serious"));
}
