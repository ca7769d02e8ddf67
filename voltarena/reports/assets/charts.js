// The replay's charts over time: what the vehicles do, and which policy leads.

const STRIP_FRAMES = 120;

function sum(values) {
  return values.reduce((a, b) => a + b, 0);
}

function money(amount) {
  const digits = Math.abs(amount) < 100 ? 2 : 0;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return (amount + 0).toLocaleString("en", options).replace("-", "−");
}

/** The first and last frame of the strip. A long episode is shown a stretch at a time. */
function stretch(episode, time) {
  const last = episode.clocks.length - 1;
  if (last <= 2 * STRIP_FRAMES) return [0, last];
  const length = Math.ceil(last / Math.round(last / STRIP_FRAMES));
  const first = Math.floor(Math.min(time, last - 1) / length) * length;
  return [first, Math.min(first + length, last)];
}

/** Vehicles stacked by activity. The first, which is idleness, is left pale and on top. */
function drawStrip(canvas, episode, track, time) {
  const { pen, width, height } = surface(canvas);
  const [first, last] = stretch(episode, time), counts = track.counts.slice(first, last + 1);
  const fleet = sum(counts[0]) || 1, step = width / (last - first);
  episode.colours.forEach((colour, activity) => {
    pen.beginPath();
    pen.moveTo(0, height);
    counts.forEach((at, frame) => {
      pen.lineTo(step * frame, height * (1 - sum(at.slice(activity)) / fleet));
    });
    pen.lineTo(width, height);
    pen.fillStyle = activity ? colour : "#e3e7ec";
    pen.fill();
  });
  const x = step * (time - first);
  pen.fillStyle = "#ffffff55";
  pen.fillRect(x, 0, width, height);
  pen.fillStyle = "#1b2430";
  pen.fillRect(Math.min(Math.max(x - 1, 0), width - 2), 0, 2, height);
}

/** How far the left policy's return is ahead of the right one's, in the colour of the leader. */
function drawLead(canvas, episode, [left, right], time, currency) {
  const { pen, width, height } = surface(canvas);
  const last = episode.clocks.length - 1, frame = Math.floor(time), alone = !right || right === left;
  const lead = left.returns.map((amount, at) => amount - (alone ? 0 : right.returns[at]));
  const low = Math.min(-0.01, ...lead), high = Math.max(0.01, ...lead);
  const x = (at) => 5 + ((width - 10) * at) / last;
  const y = (amount) => 28 + ((height - 52) * (high - amount)) / (high - low);
  const style = getComputedStyle(canvas);
  const colour = (ahead) => style.getPropertyValue(`--side-${ahead || alone ? 0 : 1}`);

  pen.fillStyle = "#aab2bd";
  pen.fillRect(0, y(0), width, 1);
  pen.fillRect(x(frame), y(high), 1, height - 52);
  pen.fillStyle = MUTED;
  const marks = width < 600 ? 2 : 6;
  for (let mark = 0; mark <= marks; mark++) {
    const at = Math.round((last * mark) / marks);
    pen.textAlign = mark === 0 ? "left" : mark === marks ? "right" : "center";
    pen.fillText(episode.clocks[at], x(at), height - 4);
  }

  const curve = new Path2D();
  lead.forEach((amount, at) => curve.lineTo(x(at), y(amount)));
  const area = new Path2D(curve);
  area.lineTo(x(last), y(0));
  area.lineTo(x(0), y(0));
  pen.lineWidth = 1.5;
  for (const ahead of [true, false]) {
    pen.save();
    pen.beginPath();
    pen.rect(0, y(0), width, ahead ? -height : height);
    pen.clip();
    pen.strokeStyle = pen.fillStyle = colour(ahead);
    pen.stroke(curve);
    pen.globalAlpha = 0.16;
    pen.fill(area);
    pen.restore();
  }

  const now = lead[frame], amount = `${money(alone ? now : Math.abs(now))} ${currency}`;
  let words = `${(now > 0 || alone ? left : right).label} leads by ${amount}`;
  if (alone) words = `Return so far: ${amount}`;
  else if (!now) words = "The two returns are level";
  pen.fillStyle = colour(now > 0);
  pen.beginPath();
  pen.arc(x(frame), y(now), 4, 0, 2 * Math.PI);
  pen.fill();
  pen.font = `600 13px ${style.fontFamily}`;
  pen.textAlign = "left";
  pen.fillText(words, 0, 14, width);
  canvas.ariaLabel = words;
}
