// Times and numbers for people. Moments are minutes since 1970, shown in the factory's zone.

export const HOUR = 60;
export const DAY = 24 * HOUR;

export const number = (value, digits = 0) =>
  value.toLocaleString("en", { maximumFractionDigits: digits });

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export function length(minutes) {
  if (minutes >= 3 * DAY) return `${number(minutes / DAY, 1)} d`;
  if (minutes >= 3 * HOUR) return `${number(minutes / HOUR, 1)} h`;
  return minutes < 1 ? `${Math.ceil(minutes * 60)} s` : `${number(minutes)} min`;
}

export function clockOf(zone) {
  const timeZone = isKnown(zone) ? zone : "UTC";
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
    return (moment) => formatter.format(Math.round(moment * 60000)).replace(",", "");
  };
  const time = { hour: "2-digit", minute: "2-digit" };
  const day = { day: "numeric", month: "short" };
  return {
    zone: timeZone,
    time: format(time),
    day: format(day),
    full: format({ weekday: "short", ...day, ...time }),
  };
}

function isKnown(timeZone) {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
