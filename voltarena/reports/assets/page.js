// Starts the players, and enlarges a plot that is clicked.

document.querySelectorAll(".playback").forEach(startPlayer);

const zoom = document.getElementById("zoom");
zoom.addEventListener("click", () => zoom.close());
for (const plot of document.querySelectorAll(".plot")) {
  const enlarge = () => {
    zoom.replaceChildren(plot.cloneNode());
    zoom.showModal();
  };
  plot.addEventListener("click", enlarge);
  plot.addEventListener("keydown", (event) => event.key === "Enter" && enlarge());
}
