// Choosing where to look: a building, or a channel that a link names.

import { monitoredBuildings } from "../hub.js";
import { field, named, select } from "../ui/forms.js";

export const placeOf = ({ building, channel }) =>
  channel ? { channel } : { building: building ?? monitoredBuildings()[0]?.id };

export function placeField(query) {
  const { building, channel } = placeOf(query);
  return channel
    ? field("Channel", select("channel", [], channel))
    : field("Building", select("building", named(monitoredBuildings()), building));
}
