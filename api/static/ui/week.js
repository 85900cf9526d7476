// The hours of the week as a grid, each shaded by some figure.

import { h } from "../dom.js";
import { WEEKDAYS } from "../time.js";

const HOURS = Array.from({ length: 24 }, (_, hour) => hour);

const twoDigits = (hour) => String(hour).padStart(2, "0");
export const hourName = ({ weekday, hour }) =>
  `${WEEKDAYS[weekday]} ${twoDigits(hour)}:00–${twoDigits(hour + 1)}:00`;

/** `shade` gives an hour's darkness from 0 to 1, and `ends` are the words for those two. The `best` are numbered. */
export function weekGrid(label, week, best, { words, shade, ends }) {
  function cell(weekday, hour) {
    const isThis = (each) => each.weekday === weekday && each.hour === hour;
    const [found, place] = [week.find(isThis), best.findIndex(isThis) + 1];
    const title = `${hourName({ weekday, hour })}: ${found ? words(found) : "no data"}`;
    const style = found && `--loud: ${Math.round(100 * shade(found))}%`;
    return h(found ? "td" : "td.hatch", { title, "aria-label": title, style }, place > 0 && h("b", place));
  }
  return [
    h(
      "table.week",
      { "aria-label": label },
      h(
        "tr",
        h("td"),
        HOURS.filter((hour) => hour % 3 === 0).map((hour) =>
          h("th", { colspan: 3, scope: "col" }, twoDigits(hour)),
        ),
      ),
      WEEKDAYS.map((name, weekday) =>
        h(
          "tr",
          h("th", { scope: "row" }, name),
          HOURS.map((hour) => cell(weekday, hour)),
        ),
      ),
    ),
    h("div.legend", h("span", ends[0], h("i.ramp"), ends[1]), h("span", h("i.hatch"), "No data")),
  ];
}
