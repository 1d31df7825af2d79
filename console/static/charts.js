// Draws each figure.chart from the JSON inside it. Plotly is given only dates and numbers, never anyone's text.
// The JSON has `days`, `lines` ({name, values, colour, dash, step, fill, lower, unit}), `link`, and `rest`:
// the place of the day that the readout shows when nothing is pointed at.
"use strict";

const setting = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const made = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
const grouped = (text) => text.replace(/^-/, "−").replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
const DAY = 864e5;
const STRIDES = { ArrowLeft: -1, ArrowRight: 1, PageUp: -21, PageDown: 21, Home: -Infinity, End: Infinity };

class Chart {
  constructor(figure) {
    Object.assign(this, JSON.parse(figure.querySelector("script").textContent));
    this.times = this.days.map(Date.parse);
    this.plot = figure.querySelector(".plot");
    this.readout = figure.querySelector(".readout");
    this.cursor = made("div", { className: "cursor", hidden: true });
    this.first = 0;
    this.plot.replaceChildren();
    this.draw().then(() => this.listen(figure));
  }

  trace(line) {
    const x = this.days.slice(this.first);
    const y = line.values.slice(this.first).map((text) => (text === null ? null : Number(text)));
    const points = { x, y, yaxis: line.lower ? "y2" : "y" };
    if (line.lower && x.length < 140) return { ...points, type: "bar", width: 0.6 * DAY, marker: { color: setting(line.colour) } };
    return {
      ...points,
      mode: x.length < 30 && !line.step ? "lines+markers" : "lines",
      marker: { size: 5 },
      fill: line.fill ? "tozeroy" : "none",
      fillcolor: `${setting(line.colour)}22`,
      line: { color: setting(line.colour), width: line.dash || line.lower ? 1.2 : 1.6, dash: line.dash ? "4px,3px" : "solid", shape: line.step ? "hv" : "linear" },
    };
  }

  span() {
    return [this.times[this.first] - DAY / 2, this.times.at(-1) + DAY / 2];
  }

  layout() {
    const lower = this.lines.find((line) => line.lower);
    const axis = { gridcolor: setting("faint"), zerolinecolor: setting("line"), fixedrange: true };
    const scale = { ...axis, side: "right", separatethousands: true, exponentformat: "none", ticklabelstandoff: 6 };
    const brief = this.times.at(-1) - this.times[this.first] < 10 * DAY;
    return {
      margin: { l: 16, r: 80, t: 10, b: 28 },
      font: { family: setting("sans"), size: 11, color: setting("muted") },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      hovermode: false,
      dragmode: false,
      xaxis: {
        ...axis, type: "date", anchor: lower ? "y2" : "y", showgrid: false, linecolor: setting("line"), ticks: "outside", tickcolor: setting("line"), nticks: 10,
        range: this.span().map((time) => new Date(time).toISOString()),
        ...(brief && { dtick: DAY }),
        tickformatstops: [{ dtickrange: [null, 27 * DAY], value: "%-d %b %Y" }, { dtickrange: [27 * DAY, "M11"], value: "%b %Y" }, { dtickrange: ["M11", null], value: "%Y" }],
      },
      yaxis: { ...scale, domain: [lower ? 0.29 : 0, 1], ticksuffix: this.lines[0].unit ?? "" },
      ...(lower && { yaxis2: { ...scale, domain: [0, 0.21], ticksuffix: lower.unit, nticks: 4, rangemode: "tozero" } }),
    };
  }

  async draw() {
    const traces = this.lines.map((line) => this.trace(line)).reverse();
    await Plotly.react(this.plot, traces, this.layout(), { displayModeBar: false, responsive: true, staticPlot: true });
    this.plot.append(this.cursor);
    this.point(this.rest, false);
  }

  /** The pixel of a time, and the time of a pixel. */
  scale() {
    const [from, to] = this.span();
    const { l, r } = this.plot.layout.margin;
    const perPixel = (to - from) / (this.plot.clientWidth - l - r);
    return { pixel: (time) => l + (time - from) / perPixel, time: (pixel) => from + (pixel - l) * perPixel };
  }

  point(place, marked = true) {
    this.at = Math.max(this.first, Math.min(this.days.length - 1, place));
    this.cursor.hidden = !marked;
    this.cursor.style.left = `${this.scale().pixel(this.times[this.at])}px`;
    const entries = this.lines.map((line) => {
      const swatch = made("i");
      Object.assign(swatch.style, { color: setting(line.colour), borderTopStyle: line.dash ? "dashed" : "solid" });
      const value = line.values[this.at];
      const entry = made("span");
      entry.append(swatch, line.name, made("b", { textContent: value === null ? "none" : grouped(value) + (line.unit ?? "") }));
      return entry;
    });
    this.readout.replaceChildren(made("strong", { textContent: this.days[this.at] }), ...entries);
  }

  pointAt(event) {
    const time = this.scale().time(event.clientX - this.plot.getBoundingClientRect().left);
    const after = this.times.findIndex((each) => each >= time);
    if (after < 0) return this.point(Infinity);
    this.point(after > 0 && time - this.times[after - 1] < this.times[after] - time ? after - 1 : after);
  }

  open() {
    if (this.link) location.assign(this.link.replace("DAY", this.days[this.at]));
  }

  listen(figure) {
    const on = (type, act) => this.plot.addEventListener(type, act);
    on("pointermove", (event) => this.pointAt(event));
    on("pointerleave", () => this.point(this.rest, false));
    on("click", (event) => (this.pointAt(event), this.open()));
    on("focus", () => this.point(this.at));
    on("keydown", (event) => {
      if (event.key === "Enter") this.open();
      if (!(event.key in STRIDES)) return;
      event.preventDefault();
      this.point(this.at + STRIDES[event.key]);
    });
    const buttons = figure.closest(".panel").querySelectorAll("[data-months]");
    for (const button of buttons) {
      button.addEventListener("click", () => {
        const since = new Date(this.times.at(-1));
        since.setUTCMonth(since.getUTCMonth() - Number(button.dataset.months));
        this.first = this.times.findIndex((time) => time >= since);
        for (const each of buttons) each.ariaPressed = each === button;
        this.draw();
      });
    }
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
    figure.dataset.drawn = "";
  }
}

for (const figure of document.querySelectorAll("figure.chart")) {
  if (window.Plotly) new Chart(figure);
  else figure.querySelector(".empty").textContent = "The chart code could not be loaded. Reload the page to try again.";
}
