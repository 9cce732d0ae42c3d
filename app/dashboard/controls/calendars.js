// The bank's own calendars: a built-in one, with further days on which it is closed or open.

import { get, items, session, write } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { ABSENT, count, some } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import * as ui from "../shared/widgets.js";

const DAYS_SHOWN = 6;
const calendarPath = (name) => `v1/calendars/${encodeURIComponent(name)}`;

export const newCalendarButton = () =>
  session.can("officer") && forms.opener("Define a calendar", () => calendarDialog());

export async function calendarsSection(signal) {
  const calendars = await items("v1/calendars", {}, signal);
  if (!calendars.length) return ui.empty("The bank uses the built-in calendars as they are.");
  const newest = (days) => some(days.toReversed(), DAYS_SHOWN) || ABSENT;
  // Saving replaces all the days, so the dialog starts from those that are stored now.
  const change = ({ name }) =>
    forms.opener(
      "Change",
      async () => calendarDialog(await get(calendarPath(name))),
      "quiet",
      `calendar ${name}`,
    );
  const columns = [
    ["Calendar", (one) => ui.twoLines(one.name, `From ${one.base}`), "text"],
    ["Also closed", (one) => newest(one.closed)],
    ["Also open", (one) => newest(one.open)],
    session.can("officer") && [h("span.unseen", "Change"), change, "action"],
  ].filter(Boolean);
  return ui.pagedTable("Calendars", columns, calendars);
}

function daysIn(input) {
  const days = input.value.split(/[\s,;]+/).filter(Boolean);
  const wrong = days.find((day) => new Date(day).toJSON()?.slice(0, 10) !== day);
  if (wrong) throw new Error(`“${wrong}” is no date. Write each as YYYY-MM-DD.`);
  return days;
}

function calendarDialog(calendar) {
  const name = h("input", {
    ...forms.NAME_INPUT,
    maxlength: 40,
    value: calendar?.name,
    readonly: Boolean(calendar),
  });
  const base = h("input", { maxlength: 40, value: calendar?.base });
  const [closed, open] = [calendar?.closed, calendar?.open].map((days) =>
    h("textarea", { rows: 4 }, days?.join("\n")),
  );
  const reason = h("input", { maxlength: 2000 });
  const content = [
    h(
      "div.fields",
      forms.field("Name", name, "A built-in name, such as NYSE, amends that calendar."),
      forms.field("Starts from", base, "A built-in calendar, such as weekdays or XLON."),
      forms.field("Also closed on", closed, "Dates as YYYY-MM-DD."),
      forms.field("Also open on", open),
    ),
    forms.reasonField(reason),
  ];
  forms.dialog(
    calendar ? `The calendar ${calendar.name}` : "A new calendar",
    content,
    { save: "Save the calendar" },
    async () => {
      const json = { ...forms.statedIn({ base }), closed: daysIn(closed), open: daysIn(open) };
      const isTaken = (one) => one.name.toLowerCase() === name.value.toLowerCase();
      if (!calendar && (await items("v1/calendars")).some(isTaken))
        throw new Error(
          `The bank has a calendar ${name.value} already. Change that one, or give another name.`,
        );
      const saved = await write("PUT", calendarPath(name.value), json, { reason: reason.value });
      return {
        done: `The calendar is saved. It applies to ${count(saved.series, "series", "series")}.`,
        warnings: saved.warnings,
      };
    },
  );
}
