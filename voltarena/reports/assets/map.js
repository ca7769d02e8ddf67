// One policy's vehicles on the map. The data come from frames.py.

const MUTED = "#5d6877";
const FULL_CHARGE = 50;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const TRAIL_FRAMES = 5;
// More places of one kind than this are drawn as faint specks.
const MANY_PLACES = 60;

/** A canvas's context, cleared, in CSS pixels and sharp on any screen. */
function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  const wanted = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== wanted[0] || canvas.height !== wanted[1]) [canvas.width, canvas.height] = wanted;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.textAlign = "left";
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

/** `count` arrays of whole numbers, from the changes along each run of `run` of them. */
async function inflated(text, count, run) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const values = new Int16Array(await new Response(stream).arrayBuffer());
  const size = values.length / count;
  for (let at = 0; at < values.length; at++) if (at % (run ?? size)) values[at] += values[at - 1];
  return Array.from({ length: count }, (_, index) => values.subarray(index * size, (index + 1) * size));
}

/** Positions are given at instants: the frames, and on roads the pieces between them. */
function instantsOf(episode) {
  return (episode.clocks.length - 1) * episode.pieces + 1;
}

/** Give each track its east and north by vehicle and instant, and its activity and charge by frame. */
async function unpack(episode) {
  const [fromEast, fromNorth, toEast, toNorth] = await inflated(episode.streets, 4);
  episode.streetLines = new Path2D();
  fromEast.forEach((east, at) => {
    episode.streetLines.moveTo(east, fromNorth[at]);
    episode.streetLines.lineTo(toEast[at], toNorth[at]);
  });
  for (const track of episode.tracks) {
    [track.east, track.north] = await inflated(track.positions, 2, instantsOf(episode));
    [track.activity, track.charge] = await inflated(track.states, 2, episode.clocks.length);
  }
}

/** Each vehicle's [east, north] at an instant. Those on one point fan out like a sunflower's seeds. */
function fanned(episode, track, instant, spacing) {
  const crowds = new Map(), instants = instantsOf(episode);
  const frame = Math.floor(instant / episode.pieces);
  const activity = (vehicle) => track.activity[vehicle * episode.clocks.length + frame];
  for (let vehicle = 0; vehicle < track.drawn; vehicle++) {
    const at = vehicle * instants + instant, point = track.east[at] * 65536 + track.north[at];
    if (!crowds.has(point)) crowds.set(point, []);
    crowds.get(point).push(vehicle);
  }
  const points = [];
  for (const crowd of crowds.values()) {
    crowd.sort((a, b) => activity(b) - activity(a)).forEach((vehicle, rank) => {
      const reach = crowd.length > 1 ? spacing * Math.sqrt(rank + 0.5) : 0;
      points[vehicle] = [
        track.east[vehicle * instants + instant] + reach * Math.cos(rank * GOLDEN_ANGLE),
        track.north[vehicle * instants + instant] + reach * Math.sin(rank * GOLDEN_ANGLE),
      ];
    });
  }
  return points;
}

function drawPlace(pen, kind, x, y, radius) {
  const [corners, turn] = [[4, 0.5], [3, 0], [4, 0], [3, 0.5]][kind % 4];
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * (corner + turn)) / corners;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
  pen.closePath();
  const faint = radius < 4;
  pen.fillStyle = faint ? "#c9d0d9" : "#fff";
  pen.fill();
  pen.strokeStyle = "#8793a3";
  pen.lineWidth = 1.2;
  if (!faint) pen.stroke();
}

/** A ring that is filled from below, like a battery. */
function drawVehicle(pen, x, y, radius, colour, charge) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = "#fff";
  pen.fill();
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineWidth = Math.max(1, radius / 3.5);
  pen.stroke();
  const half = Math.acos(1 - 2 * charge);
  pen.beginPath();
  pen.arc(x, y, radius, Math.PI / 2 - half, Math.PI / 2 + half);
  pen.fill();
}

function drawScaleBar(pen, height, kmPerPixel, longest) {
  const decade = 10 ** Math.floor(Math.log10(longest * kmPerPixel));
  const km = [5, 2, 1].map((step) => step * decade).find((step) => step / kmPerPixel <= longest);
  pen.fillStyle = MUTED;
  pen.fillRect(12, height - 10, km / kmPerPixel, 1.5);
  pen.fillText(km < 1 ? `${+(1000 * km).toPrecision(1)} m` : `${km} km`, 12, height - 15);
}

/** Draw the moment `time`, which may lie between two frames. */
function drawMap(canvas, episode, track, time) {
  const { pen, width, height } = surface(canvas);
  if (!width || !height) return;
  const frames = episode.clocks.length;
  const room = Math.sqrt((width * height) / Math.max(track.drawn, 30));
  const radius = Math.min(6.5, Math.max(2, 0.105 * room));
  const margin = Math.min(radius * (3 + 0.4 * Math.sqrt(track.drawn)), 0.15 * height);
  const [across, up] = episode.size.map((units) => Math.max(units, 1));
  const scale = Math.min((width - 2 * margin) / across, (height - 2 * margin) / up);
  const pixel = (east, north) => [
    width / 2 + scale * (east - across / 2),
    height / 2 - scale * (north - up / 2),
  ];
  pen.save();
  pen.transform(scale, 0, 0, -scale, ...pixel(0, 0));
  pen.strokeStyle = "#d9dde3";
  pen.lineWidth = 0.7 / scale;
  pen.stroke(episode.streetLines);
  pen.restore();
  track.places.forEach((points, kind) => {
    const usual = points.length > 15 ? 4 : Math.max(4, 1.6 * radius);
    const size = points.length > MANY_PLACES ? 1.8 : usual;
    for (const point of points) drawPlace(pen, kind, ...pixel(...point), size);
  });

  const instant = Math.floor(time * episode.pieces), share = time * episode.pieces - instant;
  const frame = Math.floor(time), spacing = (1.3 * radius) / scale;
  const from = fanned(episode, track, instant, spacing);
  const to = share ? fanned(episode, track, instant + 1, spacing) : from;
  const vehicles = from.map(([east, north], vehicle) => {
    const [nextEast, nextNorth] = to[vehicle];
    const place = pixel(east + share * (nextEast - east), north + share * (nextNorth - north));
    return { at: vehicle * frames + frame, now: vehicle * instantsOf(episode) + instant, place };
  });
  vehicles.sort((a, b) => track.activity[a.at] - track.activity[b.at]);

  // A trail shows the heading of a vehicle that moves in small steps, and skips jumps.
  pen.lineWidth = 0.6 * radius;
  for (const { at, now, place } of vehicles) {
    pen.strokeStyle = episode.colours[track.activity[at]];
    let head = place;
    for (let back = 0; back <= Math.min(TRAIL_FRAMES, instant - 1); back++) {
      const [east, north] = [track.east[now - back], track.north[now - back]];
      const moved = Math.hypot(east - track.east[now - back - 1], north - track.north[now - back - 1]);
      if (!moved || moved > 0.05 * Math.max(across, up)) break;
      const tail = pixel(east, north);
      pen.globalAlpha = 0.4 * (1 - (back + share) / (TRAIL_FRAMES + 1));
      pen.beginPath();
      pen.moveTo(...head);
      pen.lineTo(...tail);
      pen.stroke();
      head = tail;
    }
  }
  pen.globalAlpha = 1;
  for (const { at, place } of vehicles) {
    const colour = episode.colours[track.activity[at]];
    drawVehicle(pen, ...place, radius, colour, track.charge[at] / FULL_CHARGE);
  }
  drawScaleBar(pen, height, episode.kmPerUnit / scale, width / 5);
}
