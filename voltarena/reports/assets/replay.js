// The player's controls. Names come from users' files, so they are only ever set as text.

const SPEEDS = [1, 2, 4, 8, 0.5];
const EPISODE_SECONDS = 45;
const FRAMES_PER_SECOND = { least: 2, most: 6 };

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function fillLegends(root, episode) {
  const widest = `${String(Math.max(0, ...episode.tracks[0].counts.flat())).length}ch`;
  for (const legend of root.querySelectorAll(".activities")) {
    episode.activityNames.forEach((name, activity) => {
      const swatch = element("i"), count = element("b");
      swatch.style.background = episode.colours[activity];
      count.style.minWidth = widest;
      const entry = legend.appendChild(element("li", swatch, name, count));
      entry.hidden = !episode.tracks.some((track) => track.counts.some((at) => at[activity]));
    });
  }
  const places = root.querySelector(".places");
  const key = (name, draw) => {
    const canvas = element("canvas");
    places.append(element("li", canvas, name));
    draw(surface(canvas).pen);
  };
  episode.placeNames.forEach((name, kind) => {
    const count = Math.max(...episode.tracks.map((track) => track.places[kind].length));
    if (count) key(name, (pen) => drawPlace(pen, kind, 8, 8, count > MANY_PLACES ? 3 : 6.5));
  });
  key("vehicle, filled to its charge", (pen) => drawVehicle(pen, 8, 8, 5.5, MUTED, 0.6));
  const [{ drawn, counts }] = episode.tracks, fleet = sum(counts[0]);
  if (drawn < fleet) places.append(element("li", `${drawn} of ${fleet} vehicles are drawn`));
}

function showPictures(root, chosen) {
  for (const figure of root.querySelectorAll("[data-track]")) {
    const side = chosen.indexOf(Number(figure.dataset.track));
    figure.hidden = side < 0;
    figure.style.order = side;
    figure.className = `card side-${side}`;
  }
}

/** Call `seek` with the share of the canvas's width at which it is pressed or dragged. */
function scrubbed(canvas, seek) {
  const follow = (event) => seek(Math.min(Math.max(event.offsetX / canvas.clientWidth, 0), 1));
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    follow(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) follow(event);
  });
}

async function startPlayer(root) {
  const episode = JSON.parse(root.querySelector("script").textContent);
  const last = episode.clocks.length - 1, currency = root.dataset.currency;
  const [play, clock, slider, speedButton, returns] = [
    ".play", ".clock", ".time", ".speed", ".returns",
  ].map((name) => root.querySelector(name));
  const panes = [...root.querySelectorAll(".pane")];
  const choosers = root.querySelectorAll("select");
  const chosen = panes.map((_, side) => side);
  const { least, most } = FRAMES_PER_SECOND;
  const pace = Math.min(Math.max(last / EPISODE_SECONDS, least), most);
  let time = 0, speed = 0, playing = null;

  slider.max = last;
  clock.style.width = `${Math.max(...episode.clocks.map((text) => text.length))}ch`;
  const shape = Math.min(Math.max(episode.size[0] / episode.size[1], 0.8), 1.8);
  for (const map of root.querySelectorAll(".map")) map.style.aspectRatio = shape;
  root.classList.toggle("flat", shape > 1.4);
  episode.tracks.forEach((track, index) => (track.label = choosers[0].options[index].text));
  fillLegends(root, episode);
  showPictures(root, chosen);
  await unpack(episode);

  function draw() {
    const frame = Math.floor(time), tracks = chosen.map((index) => episode.tracks[index]);
    slider.value = frame;
    slider.ariaValueText = clock.textContent = episode.clocks[frame];
    panes.forEach((pane, side) => {
      const track = tracks[side];
      pane.querySelector(".earned b").textContent = `${money(track.returns[frame])} ${currency}`;
      pane.querySelectorAll(".activities b").forEach((count, activity) => {
        count.textContent = track.counts[frame][activity];
      });
      drawMap(pane.querySelector(".map"), episode, track, time);
      drawStrip(pane.querySelector(".strip"), episode, track, time);
    });
    drawLead(returns, episode, tracks, time, currency);
  }

  function seek(frame) {
    cancelAnimationFrame(playing);
    playing = null;
    play.textContent = "Play";
    time = Math.floor(frame);
    draw();
  }

  function advance(before) {
    playing = requestAnimationFrame((now) => {
      // A tab that was hidden goes on from where it was.
      time += Math.min((now - (before ?? now)) / 1000, 0.25) * pace * SPEEDS[speed];
      if (time >= last) return seek(last);
      draw();
      advance(now);
    });
  }

  play.addEventListener("click", () => {
    if (playing !== null) return seek(time);
    if (time >= last) time = 0;
    play.textContent = "Pause";
    advance();
  });
  speedButton.addEventListener("click", () => {
    speed = (speed + 1) % SPEEDS.length;
    speedButton.textContent = `${SPEEDS[speed]}×`;
  });
  slider.addEventListener("input", () => seek(Number(slider.value)));
  scrubbed(returns, (share) => seek(Math.round(share * last)));
  for (const strip of root.querySelectorAll(".strip")) {
    scrubbed(strip, (share) => {
      const [from, to] = stretch(episode, time);
      // The stretch's last frame opens the next one, which would move the strip under the pointer.
      seek(Math.min(Math.round(from + share * (to - from)), to < last ? to - 1 : last));
    });
  }
  for (const chooser of choosers) {
    chooser.addEventListener("change", () => {
      chosen[chooser.dataset.side] = Number(chooser.value);
      for (const each of choosers) each.value = chosen[each.dataset.side];
      showPictures(root, chosen);
      draw();
    });
  }
  new ResizeObserver(draw).observe(panes[0].querySelector(".map"));
  draw();
  root.dataset.ready = "";
}
